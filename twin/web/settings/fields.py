"""The settings that the page may change, and the keys of the plant file that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from twin.assessment.grade import PRIORITIES, event_title
from twin.config.editing import Place, value_at
from twin.config.monitoring import Alarms, EngineEvent
from twin.config.plant import Exchanger
from twin.display import Display
from twin.store.edits import Reach
from twin.web.visit import Model

PRICES, LIMITS, ALARM_PRIORITIES = "Prices", "Limits", "Alarm priorities"
CLEAN_PERIOD, HARDWARE = "Clean period", "A change of hardware"
GROUPS: dict[str, tuple[Reach, str]] = {  # what an edit reaches, and what the form says of the group
    PRICES: ("plan", "Write each with its unit. The plan follows at once."),
    LIMITS: ("alarms", "They count from now on."),
    ALARM_PRIORITIES: ("alarms", "They decide who is notified."),
    CLEAN_PERIOD: ("history", "Days on which the unit was clean. Its whole history is rated again."),
    HARDWARE: ("history", "Such as plates added or tubes plugged. The time before keeps the old area."),
}


@dataclass(frozen=True)
class Setting:
    key: str  # its place under the exchanger, with dots
    group: str
    label: str
    hint: str = ""  # shown while the field is empty
    kind: Literal["text", "date", "choice"] = "text"
    choices: tuple[str, ...] = ()
    cause: str = ""  # of an operating limit, whose name may itself hold a dot

    @property
    def place(self) -> Place:
        return (
            ("limits", self.cause, self.key.rpartition(".")[2]) if self.cause else tuple(self.key.split("."))
        )

    def written_in(self, keys: Mapping[str, Any]) -> str:
        """Return its text among an exchanger's keys. A change of hardware is always a new one."""
        value = None if self.group == HARDWARE else value_at(keys, self.place)
        return "" if value is None else str(value)


def settings_of(exchanger: Exchanger, model: Model, show: Display) -> list[Setting]:
    """List the settings that this unit has, in the order of the form."""
    settings = [*_operating_limits(exchanger, model, show), *_priorities()]
    if model.unit.has_surface:
        settings += [*_prices(exchanger, show), *_surface_limits(model, show), *_history(model, show)]
    order = list(GROUPS)
    return sorted(settings, key=lambda setting: (order.index(setting.group), bool(setting.cause)))


def _prices(exchanger: Exchanger, show: Display) -> list[Setting]:
    currency = show.currency or "EUR"
    if exchanger.role == "refrigeration" or exchanger.economics.electricity_price is not None:
        energy = Setting(
            "economics.electricity_price", PRICES, "Electricity price", f"such as 0.12 {currency}/kWh"
        )
    else:
        example = {"si": "40 {}/MWh", "us": "10 {}/MMBtu", "kcal": "45 {}/Gcal"}[show.units].format(currency)
        energy = Setting("economics.heat_price", PRICES, "Heat price", f"such as {example}")
    if exchanger.role == "utility":  # its control makes up for fouling, so it loses no heat to put a price on
        energy = replace(energy, hint="not needed for a utility")
    return [
        energy,
        Setting("economics.cleaning_cost", PRICES, "Cost of one cleaning", f"such as 3000 {currency}"),
        Setting("economics.cleaning_time", PRICES, "Time out of service", "such as 8 h"),
    ]


def _surface_limits(model: Model, show: Display) -> list[Setting]:
    usual = Alarms()
    limits = [
        Setting("alarms.cleanliness", LIMITS, "Lowest cleanliness", _usually(usual.cleanliness, show)),
        Setting("alarms.quick_loss", LIMITS, "Smallest quick loss", _usually(usual.quick_loss, show)),
    ]
    if model.unit.area:
        hint = f"such as {show.quantity('rf_m2k_w', 2e-4)}"
        limits.append(Setting("alarms.rf", LIMITS, "Highest fouling resistance", hint))
    return limits


def _usually(share: float, show: Display) -> str:
    return f"usually {show.quantity('cleanliness', share)}"


def _operating_limits(exchanger: Exchanger, model: Model, show: Display) -> list[Setting]:
    """One field for each bound that the equipment's family or the plant file has set."""
    columns = {column.name: column for column in model.columns}
    usual = {limit.cause: limit for limit in model.unit.limits}
    settings = []
    for cause in dict.fromkeys([*usual, *exchanger.limits]):
        limit, own = usual.get(cause), exchanger.limits.get(cause)
        column = columns.get((own and own.column) or (limit.column if limit else cause))
        if column is None or column.is_flag or (own and not own.enabled):
            continue
        for bound, word in (("low", "lowest"), ("high", "highest")):
            default = getattr(limit, bound, None)
            if default is not None or getattr(own, bound, None) is not None:
                hint = "" if default is None else f"usually {show.reading(column, default)}"
                settings.append(
                    Setting(f"limits.{cause}.{bound}", LIMITS, f"{column.label}, {word}", hint, cause=cause)
                )
    return settings


def _priorities() -> list[Setting]:
    return [
        Setting(
            f"alarms.priorities.{event}", ALARM_PRIORITIES, event_title(event), "usual", "choice", PRIORITIES
        )
        for event in get_args(EngineEvent)
    ]


def _history(model: Model, show: Display) -> list[Setting]:
    area = f"such as {show.amount('area', model.unit.area or 25.0)}"
    return [
        Setting("clean.start", CLEAN_PERIOD, "Clean from", kind="date"),
        Setting("clean.end", CLEAN_PERIOD, "Clean until", kind="date"),
        Setting("changes.at", HARDWARE, "Changed on", kind="date"),
        Setting("changes.area", HARDWARE, "New area", area),
        Setting("changes.note", HARDWARE, "What was changed", "such as Plates added"),
    ]
