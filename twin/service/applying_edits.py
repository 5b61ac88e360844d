"""Has the running service take up settings that were changed on the page."""

import logging
import math
import threading
import time
from concurrent.futures import Future

from twin.config.plant import Plant
from twin.errors import InputError, RunError
from twin.network.monitored import model_with
from twin.service.requests import ask_for_reload
from twin.store.edits import Reach
from twin.store.store import Store

log = logging.getLogger(__name__)

_BROWSER_WAITS_S = 6.0  # the page gives up after ten seconds, and a large fleet takes longer to load


def apply_edit(plant: Plant, name: str, reach: Reach) -> bool:
    """Reload the plant file, and then ask for the unit to be rated again as far as the edit reaches.

    Returns whether the file is loaded by now. If not, the work goes on after the browser has its answer.
    Raises InputError if the service refuses the file.
    """
    outcome: Future[str | None] = Future()

    def work() -> None:
        try:
            outcome.set_result(_reload_and_rerate(plant, name, reach))
        except RunError as error:
            log.warning("The edited settings of %s are not applied: %s", name, error)
            outcome.set_result(str(error))

    threading.Thread(target=work, name="settings", daemon=True).start()
    try:
        refusal = outcome.result(_BROWSER_WAITS_S)
    except TimeoutError:
        return False
    if refusal:
        raise InputError(refusal)
    return refusal is not None


def _reload_and_rerate(plant: Plant, name: str, reach: Reach) -> str | None:
    """Return what `ask_for_reload` does. A reload itself has every plan made again."""
    with Store.open(plant) as store:
        refusal = ask_for_reload(store)
        if refusal == "" and reach != "plan":  # only now, or it would be rated under the old settings
            since = -math.inf if reach == "history" else time.time()
            with store.transaction():
                if model := model_with(plant, name):
                    store.requests.put(model.layout.name, "rerate", since)  # before its unit
                store.requests.put(name, "rerate", since)
        return refusal
