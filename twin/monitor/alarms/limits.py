"""Operating limits: the equipment's defaults, changed or added to by the plant file."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.config.base import suggest
from twin.config.monitoring import LimitSpec
from twin.config.plant import Exchanger, Site
from twin.config.units import parse_quantity, split_quantity
from twin.equipment.unit import Column, Limit, Unit
from twin.errors import SettingError
from twin.messages import say, sentences
from twin.messages.values import SPELLINGS
from twin.monitor.alarms.board import Board, Finding, Rule, unless
from twin.monitor.measure.rows import Rows

# By the end of a column's name, longest first: the kind of its quantity, and of a difference in it.
_KINDS = {
    "_m2k_w": ("fouling_resistance",) * 2,
    "_w_m2k": ("heat_transfer_coefficient",) * 2,
    "_kg_s": ("mass_flow",) * 2,
    "_m_s": ("velocity",) * 2,
    "_w_k": ("conductance",) * 2,
    "_pa": ("pressure", "pressure_difference"),
    "_c": ("temperature", "temperature_difference"),
    "_k": ("temperature_difference",) * 2,
    "_w": ("power",) * 2,
    "_s": ("duration",) * 2,
}
_SHOWN_AS = {"Pa": (1e-3, "kPa"), "W": (1e-3, "kW"), "m²·K/W": (1e3, "m²·K/kW")}
_URGENT_DELAY_S = 60.0  # for a limit of high priority
_DP_RATIO_LIMIT = 1.6  # times the clean pressure drop: about a fifth of the flow area is then gone
_DP_ADVICE = "The passages are narrowing. Check the strainer and the inlet end for debris"


class LimitAlarms:
    def __init__(
        self, exchanger: Exchanger, site: Site, unit: Unit, columns: list[Column], board: Board
    ) -> None:
        self._board, self._columns = board, {column.name: column for column in columns}
        limits = {limit.cause: limit for limit in unit.limits}
        for side in ("hot", "cold"):
            if f"{side}.dp" in exchanger.tags:
                cause, column = f"{side}_pressure_drop", f"{side}_dp_ratio"
                limits[cause] = Limit(cause, column, _DP_ADVICE, None, _DP_RATIO_LIMIT, 0.2, "low")
        self._defaults = {cause for cause in limits if cause not in exchanger.limits}
        for cause, spec in exchanger.limits.items():
            limits[cause] = self._from_spec(cause, spec, limits, site)
        self._watched: list[tuple[Limit, Rule]] = []
        for cause, limit in limits.items():
            spec = exchanger.limits.get(cause, LimitSpec())
            usual = (
                min(_URGENT_DELAY_S, exchanger.alarms.on_delay)
                if limit.priority == "high"
                else exchanger.alarms.on_delay
            )
            if spec.enabled:
                delay = usual if spec.delay is None else spec.delay
                rule = Rule(f"limit:{cause}", delay, delay, 2 if delay else 1)
                self._watched.append((limit, rule))

    @property
    def keys(self) -> list[str]:
        return [rule.key for _, rule in self._watched]

    @property
    def limits(self) -> list[Limit]:
        return [limit for limit, _ in self._watched]

    def _from_spec(self, cause: str, spec: LimitSpec, defaults: Mapping[str, Limit], site: Site) -> Limit:
        """Return the limit that the plant file asks for, laid over the default of that name."""
        default = defaults.get(cause)
        column = spec.column or (default.column if default else cause)
        if column not in self._columns:
            cure = suggest(column, [*defaults, *self._columns], list_up_to=60)
            raise SettingError(
                ("limits", cause), f"'{column}' is neither a limit nor a result of this unit. {cure}"
            )

        def read(key: str) -> float | None:
            written = getattr(spec, key)
            try:
                return None if written is None else _in_column_unit(written, column, key == "deadband", site)
            except ValueError as error:
                raise SettingError(("limits", cause, key), str(error)) from None

        given = {key: value for key in ("low", "high", "deadband") if (value := read(key)) is not None}
        if not default and spec.enabled and not given.keys() & {"low", "high"}:
            raise SettingError(("limits", cause), "has nothing to pass. Add low or high")
        limit = default or Limit(
            cause, column, "", deadband=0.01 * abs(given.get("high", given.get("low", 0.0)))
        )
        limit = replace(limit, column=column, priority=spec.priority or limit.priority, **given)  # type: ignore[arg-type]
        if limit.low is not None and limit.high is not None and limit.low >= limit.high:
            raise SettingError(("limits", cause), "has its low limit above its high one. Swap them")
        return limit

    def watch(self, rows: Rows, drop_bands: Mapping[str, Array], explained: Mask | None) -> None:
        """Raise and clear every limit.

        `explained` rows have a loss alarm, which speaks for a pressure drop that rose with it. A drop's
        default limit needs a calibrated clean value, and counts only beyond that value's band in
        `drop_bands`.
        """
        running = ~rows.activity.stopped & ~rows.steadiness.just_started
        for limit, rule in self._watched:
            values = rows.values.get(limit.column)
            by_default_dp = limit.advice == _DP_ADVICE and limit.cause in self._defaults
            band = drop_bands.get(limit.column.removesuffix("_dp_ratio"))
            if values is None or (by_default_dp and band is None):
                continue
            low, high = (
                -np.inf if limit.low is None else limit.low,
                np.inf if limit.high is None else limit.high,
            )
            on = (values > high) | (values < low)
            if by_default_dp and band is not None:
                on &= np.log(values) > 2 * band
            if np.count_nonzero(on) or self._board.is_busy(rule):
                # A cold wall or a wide approach belongs to a warm-up. Urgent and own limits cannot wait.
                waits = limit.cause in self._defaults and limit.priority != "high"
                applies = running & ~(rows.steadiness.starting & waits)
                watched = np.isfinite(values) & (applies | limit.while_stopped)
                off = (values <= high - limit.deadband) & (values >= low + limit.deadband)
                condition = (unless(on, explained) if by_default_dp else on, off)
                self._board.watch(rule, rows.pace, watched, condition, partial(self._passed, limit, values))

    def _passed(self, limit: Limit, values: Array, row: int) -> Finding:
        column = self._columns[limit.column]
        above = limit.high is not None and values[row] > limit.high
        bound = (limit.high if above else limit.low) or 0.0
        amounts = {"reading": _amount(values[row], column), "bound": _amount(bound, column)}
        passed = say("above_limit" if above else "below_limit", label=column.label, **amounts)
        advice = f"{limit.advice.rstrip('.')}." if limit.advice else ""
        message = sentences(f"{column.label}." if column.is_flag else passed, advice)
        return Finding(
            "limit", limit.priority, message, limit.cause, details={"value": values[row], "limit": bound}
        )


def describe_limit(limit: Limit, column: Column) -> str:
    """Return one line for `hxtwin check`: the limit's name, what it watches, and its bounds."""
    bounds = (("below", limit.low), ("above", limit.high))
    passed = " or ".join(f"{word} {_shown(bound, column)}" for word, bound in bounds if bound is not None)
    return f"{limit.cause}: {column.label}" + ("" if column.is_flag else f" {passed}")


def _amount(value: float, column: Column) -> str:
    """Return the value with its type where the column has one, so that a reader gets it in their own unit."""
    kinds = _kinds_of(column.name)
    kind = kinds[not column.name.endswith(("_c", "pressure_pa"))] if kinds else ""
    return say(f"limit_{kind}", value=value) if kind in SPELLINGS else _shown(value, column)


def _kinds_of(column: str) -> tuple[str, ...] | None:
    return next((kinds for ending, kinds in _KINDS.items() if column.endswith(ending)), None)


def _shown(value: float, column: Column) -> str:
    scale, unit = _SHOWN_AS.get(column.unit, (1.0, column.unit))
    absolute = " absolute" if column.name.endswith("pressure_pa") else ""
    return f"{float(f'{value * scale:.4g}'):g} {unit}{absolute}".strip()


def _in_column_unit(written: str, column: str, is_difference: bool, site: Site) -> float:
    """Return a bound as the user wrote it, in the unit of its result column."""
    if (kinds := _kinds_of(column)) is None:
        number, unit = split_quantity(written)
        return parse_quantity(written, "fraction")[0] if unit else number
    kind = kinds[is_difference or "_dp_" in column]
    return parse_quantity(written, kind, site.ambient_pressure)[0] - (
        ZERO_CELSIUS if kind == "temperature" else 0
    )
