"""Takes the saved plant file live: in the service that runs already, or in one that starts here."""

from twin.config.plant import Plant
from twin.errors import InputError, RunError
from twin.history.replay import Wishes, replay
from twin.service.page import free_port
from twin.service.plant_in_use import load_for_service
from twin.service.requests import ask_for_reload
from twin.service.service import Service
from twin.setup.session import Session
from twin.setup.sources import address_fields
from twin.setup.trial import narrowed
from twin.store.lock import is_locked
from twin.store.store import Store, store_path


class Live:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._service: Service | None = None
        self.page = ""  # the monitor's, once this file is live
        self.notes: list[str] = []
        self._text = ""  # of the plant file that went live

    @property
    def is_up_to_date(self) -> bool:
        return self._text == self._session.draft.text and self.is_running

    @property
    def runs_here(self) -> bool:
        return self._service is not None

    @property
    def is_running(self) -> bool:
        path = store_path(self._session.plant)
        return path.exists() and is_locked(path)

    def save(self) -> None:
        """Save the plant file, and have a monitor that runs on it take the change at once."""
        self._session.save()
        if self.is_running and not self.is_up_to_date:
            self._update(with_history=self._session.was_added_here)

    def start(self, with_history: bool) -> None:
        """Save the plant file, and start a monitor or update the one that runs.

        With `with_history`, the past readings go into its store, so that it gives the page's verdict.
        """
        session = self._session
        self._refuse_gaps()
        self._avoid_taken_port()
        session.save()
        if self.is_running:
            self._update(with_history)
            return
        plant = load_for_service(session.draft.path)
        self.notes = self._add_history(plant) if with_history else []
        service = Service(plant)
        service.start()
        self._service = service
        self.page, self._text = service.page, session.draft.text

    def stop(self) -> None:
        if self._service:
            self._service.stop()

    def _avoid_taken_port(self) -> None:
        """Give the monitor a free port if the usual one is taken, as by the demo or by another plant."""
        draft, web = self._session.draft, self._session.plant.web
        if (
            not self.is_running
            and not draft.get("web", "listen")
            and (port := free_port(web.port)) != web.port
        ):
            draft.change({("web", "listen"): f"{web.host}:{port}"})

    def _refuse_gaps(self) -> None:
        fields = address_fields(self._session)
        if not fields:
            raise InputError("This exchanger has no readings yet. Match them in step 3.")
        if without := [field.label.lower() for field in fields if not field.controls[0].value]:
            raise InputError(
                f"Choose a live value for: {', '.join(without)}. If the server does not have one, "
                "set that reading to “Not measured” or to a fixed value in step 3."
            )
        if doubted := next((field for field in fields if field.doubt), None):
            raise InputError(
                f"{doubted.label}: {doubted.doubt} Choose another value, or correct the unit in step 3."
            )

    def _update(self, with_history: bool) -> None:
        """Have the running monitor load the saved file. It must know an exchanger before it gets its past."""
        try:
            plant = load_for_service(self._session.draft.path)
            with Store.open(plant) as store:
                refusal, report = ask_for_reload(store), store.progress.service()
        except InputError as error:
            refusal = str(error)
        if refusal is None:
            raise RunError("The file is saved, but the monitor has just stopped. Start it again in step 7.")
        if refusal:
            raise InputError(f"The file is saved, but the monitor goes on with the old one. {refusal}")
        self.page = report.page if report else f"http://{plant.web.listen}"
        if with_history and self._session.history:
            self.notes = self._add_history(plant)
        else:
            self.notes = ["The changes count from now on. To apply them to the past too, run hxtwin rerate."]
        self._text = self._session.draft.text

    def _add_history(self, plant: Plant) -> list[str]:
        """Put the exchanger's past readings into the monitor's store, and return the notes on that."""
        session = self._session
        if not (history := session.history):
            return []
        wishes = Wishes("parquet", report=False, publish=True, processes=1, beside_service=self.is_running)
        return replay(narrowed(plant, session.name), history, session.scratch / "published", wishes).published
