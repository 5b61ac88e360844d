"""What is believed of a unit's load response before its data speak."""

from dataclasses import replace
from math import hypot

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.surface import bypass
from twin.surface.conditions import SIDES, Conditions, Table
from twin.surface.reference import PIECES, Axis, Reference
from twin.surface.states import LEVER, SLOPES
from twin.surface.tuning import TUNING

# Standard deviations of a slope of ln(1/UA), beyond what the films' own laws give.
_BY_FLOW, _BY_FLOW_WITH_GEOMETRY, _BY_INFERRED_FLOW = 0.18, 0.07, 0.3
_BY_DRIVE = 0.06  # without a phase change, only properties and heat loss follow the driving difference
_BY_FLUX, _BY_FLUX_WITH_GEOMETRY = 0.3, 0.12  # with one, so do gas, wetting and the film itself
_INLET_STEP_K = 40.0  # the unit of an inlet temperature's axis
_BY_INLET, _BY_INLET_OF_UNKNOWN_FLUID = 0.07, 0.35  # an oil's viscosity can fall fivefold in that step
_BY_CONTROL, _BY_BYPASS_CURVE, _BY_OWN_TAG = 1.0, 0.5, 0.4
_BY_DROP = 0.4  # from laminar flow's 1 to 2, and further where the flow is only a stand-in
_OFFSET_SLOPE = 2.0  # times UA's 95 % error: what instruments' offsets can add to a slope
_UNDER_CONTROL, _IN_CLOSED_LOOP = 0.4, 0.1  # the share of the sd that flows, and temperatures, keep
_TELLING_SWING = 0.2  # of ln(flow): a smaller range does not show a film's share
_LEAST_SHARE = 0.05  # of the resistance, for any film
_CLOSE_APPROACH_U95 = 0.1  # UA's 95 % error above which the approach counts as close
_BY_WETNESS = 0.15  # the films give about -0.38; simulated coils show -0.3 to -0.5, and a measured one -0.18
_BY_RUN = 0.4  # a pasteuriser loses about a third of k in a run
_BEND = 0.5  # the sd of each bend, as a share of the slope's
_HELD_BELOW = 0.25  # an outlet that moves less than this share of the driving temperature is controlled
# Physics bounds a slope, whatever the samples say. In a closed loop a loss raises the hot inlet, and a free
# slope would learn that loss as load. But no liquid's k falls much because it got warmer.
Bounds = tuple[float, float]
_FLOW_BOUNDS, _FLUX_BOUNDS = (-1.2, 0.8), (-1.5, 1.0)
_SLIGHT_SLOPE, _THINNEST_OIL = 0.12, -1.5
_CORRELATION_SD, _PHASE_CHANGE_SD = 0.045, 0.06  # they differ among themselves by 10 to 15 %


def from_geometry(conditions: Conditions) -> Reference:
    """Return the clean unit as its geometry and the film correlations give it."""
    sd = _CORRELATION_SD if len(conditions.flowing) == 2 else _PHASE_CHANGE_SD
    parts = {f"{side}_film": 1.0 for side in SIDES}
    return Reference("geometry", "resistance", conditions.unit.wall_resistance or 0.0, parts, level_sd=sd)


def through(
    conditions: Conditions,
    samples: Table,
    source: str,
    valve_power: float = 1.0,
    shares: dict[str, float] | None = None,
) -> Reference:
    """Return a prior whose physical shape passes through the middle of these clean samples.

    `shares` are each film's share of the resistance there; without them, the usual ones are taken.
    """
    unit, middle = conditions.unit, _middle(samples)
    if unit.has_geometry and not conditions.bypassed:
        shape = replace(from_geometry(conditions), source=source)
    else:
        whole, curve = np.exp(middle["resistance"]), None
        if conditions.bypassed:
            curve, whole = bypass.fitted(middle, valve_power)
        shares = shares or {
            "hot_film": unit.hot_traits.typical_share,
            "cold_film": unit.cold_traits.typical_share,
        }
        films = {name: float(whole * share / np.exp(middle[name])) for name, share in shares.items()}
        wall = float(whole * max(1 - sum(shares.values()), 0.02))
        shape = Reference(source, "resistance", wall, films, valve_power=curve)
        # Scale and blockage spoil a share of a tower's packing.
        shape = replace(shape, in_series=conditions.exchanger.arrangement != "contact")
    return centred(_levelled(shape, samples), conditions, samples)


def shares_shown(fitted: Reference, conditions: Conditions, samples: Table) -> dict[str, float] | None:
    """Return the films' shares that would give the learned slopes with flow; None if the present ones do.

    A film that matters little also bends the response little, which no slope alone can express.
    """
    if conditions.unit.has_geometry or fitted.valve_power is not None:
        return None
    now = dict(zip(fitted.parts, np.median(fitted.evaluate(samples).shares, axis=1).tolist(), strict=True))
    shares = dict(now)
    for side in conditions.flowing:
        flow, film = samples[f"{side}_flow"], f"{side}_film"
        if f"{side}.flow" in conditions.exchanger.tags and np.ptp(flow) > _TELLING_SWING:
            learned = fitted.effect_of(f"{side}_flow", samples)
            slope, exponent = np.polyfit(flow, np.array((learned, samples[film])).T, 1)[0]
            shares[film] = float(np.clip(now[film] + slope / min(exponent, -0.3), _LEAST_SHARE, now[film]))
    return shares if any(shares[film] < 0.8 * now[film] for film in now) else None


def of_drop(conditions: Conditions, side: str, samples: Table | None) -> Reference:
    """Return the prior of one side's pressure drop: through clean samples, or else from the geometry."""
    shape = Reference("geometry", f"{side}_drop", 0.0, {f"{side}_drop_shape": 1.0}, in_series=False)
    if samples is None:
        return shape
    return centred(_levelled(replace(shape, source="history"), samples), conditions, samples)


def centred(shape: Reference, conditions: Conditions, samples: Table) -> Reference:
    """Return the reference with its axes laid about these samples, and nothing learned yet."""
    middle = _middle(samples)
    if shape.observed == "resistance":
        axes = _axes(conditions, samples, middle)
    else:
        side = shape.observed.removesuffix("_drop")
        flow = f"{side}_drop_shape"
        axes = [Axis(flow, middle[flow], 2.0, _BY_DROP, _BEND * _BY_DROP, 2.0)]
        axes += [axis for axis in _axes(conditions, samples, middle) if axis.name == f"{side}_inlet"]
        axes += [_control_axis(conditions, samples, name) for name in conditions.controls]
    usual = float(np.median(np.log(shape.physical(samples)[0]))) + shape.level
    shape = replace(shape, usual=usual, usual_u95=middle["u95"], usual_duty=middle["duty"])
    return _unlearned(shape, axes)


def with_control(prior: Reference, conditions: Conditions, samples: Table, name: str) -> Reference:
    """Return the prior with one more axis, for a valve or a level."""
    return _unlearned(prior, [*prior.axes, _control_axis(conditions, samples, name)])


def widened(prior: Reference, times: float) -> Reference:
    """Return the prior with so many times the standard deviation on each slope that is not wide yet."""
    axes = [
        replace(axis, slope_sd=times * axis.slope_sd, bend_sd=times / 2 * axis.bend_sd)
        if axis.slope_sd < _BY_OWN_TAG
        else axis
        for axis in prior.axes
    ]
    return _unlearned(prior, axes)


def with_runs(prior: Reference, samples: Table) -> Reference:
    """Return the prior with a last axis for the time since a short run began."""
    length = float(np.quantile(samples["run_age"], 0.95))
    return _unlearned(prior, [*prior.axes, Axis("run_age", 0.0, length, _BY_RUN, _BEND * _BY_RUN)])


def _unlearned(shape: Reference, axes: list[Axis]) -> Reference:
    """Return the reference with these axes, and with θ as their priors have it."""
    theta = np.append(np.zeros(SLOPES), np.repeat([axis.slope for axis in axes], PIECES))
    prior = replace(shape, axes=tuple(axes), theta=theta, covariance=np.zeros((len(theta), len(theta))))
    prior.covariance[LEVER, LEVER] = TUNING.lever_error**2
    for axis in axes:
        places = prior.places_of(axis.name)
        prior.covariance[places, places] = axis.covariance
    return prior


def _middle(samples: Table) -> dict[str, float]:
    return dict(zip(samples, np.median([*samples.values()], axis=1).tolist(), strict=True))


def _levelled(shape: Reference, samples: Table) -> Reference:
    """Return the reference with the level that puts it through the samples' median."""
    return replace(
        shape, level=float(np.median(samples[shape.observed] - np.log(shape.physical(samples)[0])))
    )


def _axes(conditions: Conditions, samples: Table, middle: dict[str, float]) -> list[Axis]:
    """Return an axis for each condition that this unit's k may follow. docs/model.md tabulates them."""
    exchanger, drawn, flowing = conditions.exchanger, conditions.unit.has_geometry, conditions.flowing

    # An instrument's offset weighs more as the differences shrink, and changes along its range. That is a
    # slope of about its own size. Under a controller, the loads and the control move as one, and only
    # physics can say which of them k follows.
    offsets = _OFFSET_SLOPE * min(middle["u95"], 0.5)
    slight = _SLIGHT_SLOPE + offsets * all(not tag.is_constant for tag in exchanger.tags.values())
    room = _UNDER_CONTROL if conditions.controlled else 1.0
    closed_loop = conditions.controlled or _has_controller(exchanger)
    pinned = _IN_CLOSED_LOOP if closed_loop else 1.0

    def axis(name: str, sd: float, bounds: Bounds, unit: float = 1.0, shared: float = 1.0) -> Axis:
        may_sag = name == "drive" or name.replace("_", ".") in exchanger.tags
        may_tilt = name.endswith("_inlet") and len(flowing) == 1 and middle["u95"] > _CLOSE_APPROACH_U95
        surprises = {"may_sag": may_sag and not closed_loop, "may_tilt": may_tilt and not closed_loop}
        least, most = (-np.inf, np.inf) if surprises["may_tilt"] else bounds
        return Axis(name, middle[name], unit, sd, _BEND * sd, shared, least=least, most=most, **surprises)

    axes = []
    for side in flowing:
        meter, fluid = exchanger.tags.get(f"{side}.flow"), getattr(exchanger, side).fluid
        if not (meter and meter.is_constant):
            metered = _BY_FLOW_WITH_GEOMETRY if drawn else _BY_FLOW
            axes.append(axis(f"{side}_flow", room * (metered if meter else _BY_INFERRED_FLOW), _FLOW_BOUNDS))
        unknown = fluid is not None and fluid.cp is not None
        sd = hypot(
            _BY_INLET_OF_UNKNOWN_FLUID * (unknown and not conditions.controlled),
            pinned * hypot(_BY_INLET, offsets * (not closed_loop)),
        )
        axes.append(
            axis(
                f"{side}_inlet",
                sd,
                (_THINNEST_OIL, slight),
                _INLET_STEP_K,
                _INLET_STEP_K / np.exp(middle["drive"]),
            )
        )
    sd = _BY_DRIVE if len(flowing) == 2 else _BY_FLUX_WITH_GEOMETRY if drawn else _BY_FLUX
    # Where the duty is imposed, the driving difference rises with fouling, and the rise is the cause.
    if _duty_is_imposed(conditions, samples) and not conditions.controlled:
        axes.append(axis("rise", hypot(sd, offsets), _FLUX_BOUNDS))
    else:
        bounds = (-slight, slight) if len(flowing) == 2 and not conditions.can_be_wet else _FLUX_BOUNDS
        axes.append(axis("drive", pinned * hypot(sd, offsets * (not closed_loop)), bounds))
    if conditions.can_be_wet:
        axes.append(Axis("wet_factor", middle["wet_factor"], 1.0, _BY_WETNESS, _BEND * _BY_WETNESS))
    return axes + [_control_axis(conditions, samples, name) for name in conditions.controls]


def _has_controller(exchanger: Exchanger) -> bool:
    return exchanger.role == "utility" or bool({"setpoint", "valve"} & exchanger.tags.keys())


def _duty_is_imposed(conditions: Conditions, samples: Table) -> bool:
    """Return whether a controller that holds the outlet, or a compressor, fixes the duty."""
    exchanger = conditions.exchanger
    fluids = [getattr(exchanger, side).fluid for side in SIDES if side not in conditions.flowing]
    has_compressor = any(fluid and fluid.name and fluid.name.lower() != "water" for fluid in fluids)
    if len(conditions.flowing) != 1:
        return has_compressor and _spread(samples["drive"]) >= _HELD_BELOW * _spread(samples["duty"])
    (side,) = conditions.flowing
    inlet = samples[f"{side}_inlet"] * (1 if side == "cold" else -1)
    outlet, vapour = (_spread(inlet + np.exp(samples[name])) for name in ("rise", "drive"))
    if vapour < _HELD_BELOW * outlet:  # it is the pressure that is held
        return False
    return has_compressor or _has_controller(exchanger) or outlet < _HELD_BELOW * vapour


def _spread(values: Array) -> float:
    """Return the median absolute deviation."""
    return float(np.median(np.abs(values - np.median(values))))


def _control_axis(conditions: Conditions, samples: Table, name: str) -> Axis:
    """Return the axis of a valve, fan, level, rotor or other tag that k follows."""
    middle = float(np.median(samples[name]))
    if conditions.bypassed and name == "valve":
        return Axis(name, middle, 1.0, _BY_BYPASS_CURVE, _BEND * _BY_BYPASS_CURVE)
    if conditions.is_share(name):
        slope = -1.0 if name == "hot.level" else 0.0  # k goes as the surface that is left
        return Axis(name, middle, 1.0, _BY_CONTROL, _BEND**2 * _BY_CONTROL, scales_deposit=True, slope=slope)
    # In any unit, so its own swing sets the scale.
    unit = max(5 * float(np.std(samples[name])), 0.05 * abs(middle)) or 1.0
    return Axis(name, middle, unit, _BY_OWN_TAG, _BEND * _BY_OWN_TAG, scales_deposit="level" in name)
