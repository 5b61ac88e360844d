"""The values nearest to the readings that close every balance of mass and heat. Each row stands alone.

This is the weighted least squares of VDI 2048: minimise the sum of ((value - reading) / sigma)², subject to
the balances, which are linearised and solved again until nothing moves. A quantity that is not measured gets
a very wide error in place of being projected out. So one piece of algebra serves whichever readings a row
happens to have, and what cannot be known shows by its wide band.

A stream whose composition changes, such as crude, has one more unknown: its true cp over the tabulated one.
That cp factor counts as a reading of 1, with the stream's `cp_varies` as its error.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.network.first_guess import first_guess
from twin.network.layout import Layout, Pass, Split, Step, heat_content

Z95 = 1.96  # standard deviations in a 95 % band
# The sigma of what is not measured: wide enough to weigh nothing, and narrow enough for double precision.
_WIDE_K, _WIDE_TIMES_LIKELY = 1000.0, 30.0
_MOST_ROUNDS = 15
_SETTLED = 1e-7  # a round's largest change, as a share of the wide sigma
# 95 % errors of what the plant file states: a share, and a step's drop. Both are guesses.
_SHARE_U95, _DROP_U95, _LEAST_DROP_U95_K = 0.05, 0.2, 0.3
BYPASS_SHARE_U95 = 0.3  # a bypass line has not the resistance of the unit that it goes round
# With a wider band than this, in K or as a share of the value, a quantity counts as not known.
_KNOWN_WITHIN_K, _KNOWN_WITHIN = 10.0, 0.5
_UNCHECKED = 1e-3  # where the balances see less of a reading's variance than this, nothing checks it


@dataclass
class Evidence:
    """What is given for some rows, in SI. Every array's first axis is rows."""

    values: Array  # by sensor; NaN for none. A flow is a mass flow
    sigmas: Array  # by sensor
    stopped: Mask  # by unit: it passes no heat
    # By quantity, for the flow of a branch whose units are all stopped. With neither, that flow is free.
    closed: Mask  # it is zero
    bypassed: Mask  # it is about the branch's stated share

    @classmethod
    def of(cls, layout: Layout, values: Array, sigmas: Array, stopped: Mask | None = None) -> "Evidence":
        """Make evidence that says nothing yet of any branch. By default every unit runs."""
        stopped = np.zeros((len(values), len(layout.units)), dtype=bool) if stopped is None else stopped
        closed, bypassed = np.zeros((2, len(values), len(layout.kinds)), dtype=bool)
        return cls(values, sigmas, stopped, closed, bypassed)

    def __getitem__(self, rows: slice | Mask | np.ndarray) -> "Evidence":
        return Evidence(*(getattr(self, one.name)[rows] for one in fields(self)))


@dataclass
class Solution:
    """The reconciled rows, in SI. Every array's first axis is rows."""

    values: Array  # by quantity. Where it is not `known`, this is just one of the values that fit
    cp_factors: Array  # by stream of `Layout.varying`
    band: Array  # by quantity, 95 %
    known: Mask  # by quantity
    spread: Array  # by quantity and then cp factor, by cause: spread @ spread.T is their covariance
    scores: Array  # by sensor: its correction over `score_sigmas`; NaN where nothing checks it
    score_sigmas: Array  # by sensor: the standard deviation that a sound one's correction has


class _Balance(NamedTuple):
    """One equation, linearised about the present values."""

    misfit: Array  # zero where it holds
    slopes: dict[int, Array | float]  # of the misfit, by quantity
    u95: Array | float = 0.0  # by how much it may miss with perfect instruments


class Adjustment:
    """Linear balances on uncertain values, solved by Lagrange multipliers. Every first axis is rows."""

    def __init__(self, slopes: Array, variance: Array, slack: Array) -> None:
        """`slopes` is balances by values. `variance` is that of each value, and `slack` of each balance."""
        self._sigma, count = np.sqrt(variance), slack.shape[1]
        self._scaled = slopes * self._sigma[:, None]
        self._size = np.sqrt(np.einsum("rbq,rbq->rb", self._scaled, self._scaled) + slack) + 1e-300
        self._scaled /= self._size[:, :, None]
        self._slack = np.sqrt(slack) / self._size
        self._normal = self._scaled @ self._scaled.transpose(0, 2, 1)
        self._normal[:, np.arange(count), np.arange(count)] += self._slack**2 + 1e-14

    def change(self, misfit: Array) -> Array:
        """Return the least change of the values, in sigmas, that makes `misfit + slopes @ change` zero."""
        pull = np.linalg.solve(self._normal, (misfit / self._size)[:, :, None])
        return -self._sigma * (pull.transpose(0, 2, 1) @ self._scaled)[:, 0]

    def spread(self) -> Array:
        """Return a square root of the result's covariance.

        This is Joseph's form. The usual difference of two covariances would lose a narrow band in the
        rounding of a wide one.
        """
        gain = self._sigma[:, :, None] * np.linalg.solve(self._normal, self._scaled).transpose(0, 2, 1)
        spread, own = -gain @ self._scaled, np.arange(self._sigma.shape[1])
        spread[:, own, own] += self._sigma
        return np.concatenate((spread, gain * self._slack[:, None]), axis=2)


class Balances:
    """The balances of one network. Its unknowns are the layout's quantities, and then the cp factors."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.measures = np.array([sensor.quantity for sensor in layout.sensors], dtype=int)
        self._count = len(layout.kinds)
        self._factor_of = {
            flow: self._count + number for number, one in enumerate(layout.varying) for flow in one.flows
        }

    def solve(self, evidence: Evidence) -> Solution:
        is_temperature = self.layout.is_temperature
        with np.errstate(all="ignore"):
            measured, variance = self._pooled(evidence)
            guess, scale = first_guess(self.layout, measured, evidence.stopped)
            wide = np.where(is_temperature, _WIDE_K, _WIDE_TIMES_LIKELY * scale)
            shut = evidence.closed & np.isnan(measured)
            measured, variance = np.where(shut, 0.0, measured), np.where(shut, (1e-3 * scale) ** 2, variance)
            free = np.isnan(measured)
            variance = np.where(free, wide**2, variance)
            unknowns, spread, moved = self._iterate(guess, measured, variance, evidence, wide)
            values, cp_factors = np.split(unknowns, [self._count], axis=1)

            band = Z95 * np.sqrt((spread[:, : self._count] ** 2).sum(axis=2))
            void = self._has_collapsed(free & (np.abs(values) < 1e-6 * scale), evidence.stopped)
            # With no meter left, the small error allowed to a shut branch would pass for a scale.
            void |= evidence.closed.any(axis=1) & ~(measured[:, ~is_temperature] > 0).any(axis=1)
            if void.any():
                values[void] = first_guess(self.layout, measured[void], evidence.stopped[void])[0]
                band[void], spread[void] = np.where(free, np.inf, Z95 * np.sqrt(variance))[void], 0.0
            relative = _KNOWN_WITHIN * np.maximum(np.abs(values), 0.05 * scale)
            known = (band < np.where(is_temperature, _KNOWN_WITHIN_K, relative)) | ~free
            known &= (moved < 0.1 * band + _SETTLED * wide) | void[:, None]
            # A reading that nothing checks stays as it was read, to the last digit.
            values = np.where(~free & ((band / Z95) ** 2 > (1 - 1e-5) * variance), measured, values)
            seen = evidence.sigmas**2 - (band[:, self.measures] / Z95) ** 2
            sigmas = np.sqrt(np.where(seen > _UNCHECKED * evidence.sigmas**2, seen, np.nan))
            scores = (evidence.values - values[:, self.measures]) / sigmas
        return Solution(values, cp_factors, band, known, spread, scores, sigmas)

    def without_offsets(self, evidence: Evidence, solution: Solution, offsets: Array) -> tuple[Array, Array]:
        """Return the values and cp factors that the readings less `offsets` would give, to first order."""
        pull = self.by_quantity(np.where(np.isnan(evidence.values), 0.0, offsets / evidence.sigmas**2))
        by_cause = pull[:, None] @ solution.spread[:, : self._count]
        shift, of_factors = np.split(
            (solution.spread @ by_cause.transpose(0, 2, 1))[:, :, 0], [self._count], 1
        )
        shift = np.where(np.abs(shift) > 1e-4 * solution.band, shift, 0.0)
        return solution.values - shift, solution.cp_factors - of_factors

    def at_tabulated_cp(self, values: Array, cp_factors: Array) -> Array:
        """Return the values with each flow scaled, so that it carries its true heat at the tabulated cp.

        The units' engines and the prices know only the table, and their balances must close too.
        """
        scaled = values.copy()
        for flow, factor in self._factor_of.items():
            scaled[:, flow] *= cp_factors[:, factor - self._count]
        return scaled

    def guess(self, evidence: Evidence) -> tuple[Array, Mask]:
        """Return rough values with no balance closed, and which of them are readings."""
        with np.errstate(all="ignore"):
            measured = self._pooled(evidence)[0]
            return first_guess(self.layout, measured, evidence.stopped)[0], np.isfinite(measured)

    def by_quantity(self, per_sensor: Array) -> Array:
        """Add up, for each row, the numbers of the sensors that read one quantity."""
        sums = np.zeros((self._count, len(per_sensor)))
        np.add.at(sums, self.measures, np.nan_to_num(per_sensor.T))
        return sums.T

    def _has_collapsed(self, is_zero: Mask, stopped: Mask) -> Mask:
        """Find the rows that, with no meter to give the scale, closed by having nothing flow at all."""
        collapsed = ~stopped
        for part in self.layout.passes.values():
            collapsed[:, self.layout.place[part.unit]] &= is_zero[:, part.flow]
        return collapsed.sum(axis=1) > 0

    def _pooled(self, evidence: Evidence) -> tuple[Array, Array]:
        """Return the weighted mean of each quantity's sensors, and its variance."""
        weights = np.where(np.isnan(evidence.values), 0.0, evidence.sigmas**-2.0)
        total = self.by_quantity(weights)
        return self.by_quantity(weights * evidence.values) / total, 1 / total

    def _iterate(
        self, guess: Array, measured: Array, variance: Array, evidence: Evidence, wide: Array
    ) -> tuple[Array, Array, Array]:
        """Return the unknowns, their spread, and how far the last round moved each quantity."""
        ones = np.ones((len(guess), len(self.layout.varying)))
        values, measured, wide = (np.hstack((one, ones)) for one in (guess, measured, wide))
        variance = np.hstack((variance, ones * [(one.u95 / Z95) ** 2 for one in self.layout.varying]))
        rows, moved = np.arange(len(values)), np.zeros(values.shape)
        for _round in range(_MOST_ROUNDS):
            now = values[rows]
            slopes, misfit, slack = self._linearised(now, evidence[rows])
            back = np.nan_to_num(measured[rows] - now)
            misfit += (slopes @ back[:, :, None])[:, :, 0]
            change = back + Adjustment(slopes, variance[rows], slack).change(misfit)
            values[rows], moved[rows] = now + change, np.abs(change)
            largest = (np.abs(change) / wide[rows]).max(axis=1)
            rows = rows[(largest > _SETTLED) & (largest < 1e3)]  # neither settled nor run away
            if not len(rows):
                break
        slopes, _, slack = self._linearised(values, evidence)
        return values, Adjustment(slopes, variance, slack).spread(), moved[:, : self._count]

    def _linearised(self, values: Array, evidence: Evidence) -> tuple[Array, Array, Array]:
        """Return every balance's slopes, misfit and variance, as `Adjustment` takes them."""
        layout, x = self.layout, np.ascontiguousarray(np.nan_to_num(values.T).clip(-1e15, 1e15))
        balances: list[_Balance] = []
        for part in layout.parts:
            if isinstance(part, Pass):
                stopped = evidence.stopped[:, layout.place[part.unit]]
                balances.append(_heat(part, x, stopped, self._factor_of.get(part.flow)))
            elif isinstance(part, Split):
                balances += _mixing(part, x)
                balances += _shares(part, x, layout.branches_out(part, evidence.stopped), evidence.bypassed)
            elif part.drop is not None:
                balances.append(_drop(part, part.drop, x))
        slopes = np.zeros((len(values), len(balances), len(x)))
        misfits, slack = np.zeros((2, len(values), len(balances)))
        for number, balance in enumerate(balances):
            misfits[:, number], slack[:, number] = balance.misfit, (balance.u95 / Z95) ** 2
            for quantity, slope in balance.slopes.items():
                slopes[:, number, quantity] = slope
        return slopes, misfits, slack


def _heat(part: Pass, x: Array, stopped: Mask, cp_factor: int | None) -> _Balance:
    """Flow times the change of enthalpy is the duty. Past a stopped unit, the temperature stays."""
    (h_in, cp_in), (h_out, cp_out) = (heat_content(part.fluid, x[end]) for end in (part.t_in, part.t_out))
    runs, factor = ~stopped, 1.0 if cp_factor is None else x[cp_factor]
    heat_per_kg = part.sign * part.kept * (h_out - h_in) * runs
    carried = np.where(runs, part.sign * part.kept * factor * x[part.flow], 1.0)
    slopes: dict[int, Array | float] = {
        part.t_in: -carried * cp_in,
        part.t_out: carried * cp_out,
        part.flow: factor * heat_per_kg,
        part.duty: -1.0 * runs,
    }
    if cp_factor is not None:
        slopes[cp_factor] = x[part.flow] * heat_per_kg
    duty = x[part.duty] * runs
    return _Balance(carried * (h_out - h_in) - duty, slopes, part.duty_u95 * duty)


def _drop(step: Step, drop: float, x: Array) -> _Balance:
    u95 = max(_DROP_U95 * abs(drop), _LEAST_DROP_U95_K)
    return _Balance(x[step.t_in] - x[step.t_out] - drop, {step.t_in: 1.0, step.t_out: -1.0}, u95)


def _mixing(split: Split, x: Array) -> list[_Balance]:
    """The branches' flows add up to the header's, and their enthalpies to that of the mix."""
    h_mix, cp_mix = heat_content(split.fluid, x[split.t_out])
    together = x[split.flows].sum(axis=0)
    mass: dict[int, Array | float] = {split.flow: -1.0}
    heat: dict[int, Array | float] = {split.t_out: -together * cp_mix}
    surplus = np.zeros_like(h_mix)
    for branch in split.branches:
        h, cp = heat_content(split.fluid, x[branch.t_out])
        mass[branch.flow] = 1.0
        heat |= {branch.flow: h - h_mix, branch.t_out: x[branch.flow] * cp}
        surplus += x[branch.flow] * (h - h_mix)
    return [_Balance(together - x[split.flow], mass), _Balance(surplus, heat)]


def _shares(split: Split, x: Array, is_out: Mask, bypassed: Mask) -> list[_Balance]:
    """The stated shares hold among the branches in service, and roughly for a branch that is bypassed.

    `is_out` is branches by rows. The first branch in service has no balance: it takes what is left.
    """
    if not split.shares:
        return []
    stated, in_service = np.array(split.shares)[:, None], ~is_out
    shares = np.nan_to_num(stated / (stated * in_service).sum(axis=0), posinf=0.0)
    follows = in_service & (np.cumsum(in_service, axis=0) > 1)
    balances = []
    for number, flow in enumerate(split.flows):
        goes_round = bypassed[:, flow]
        share = np.where(goes_round, stated[number], shares[number] * follows[number])
        weights = -share * (in_service | goes_round)
        weights[number] += follows[number] | goes_round
        u95 = np.where(goes_round, BYPASS_SHARE_U95, _SHARE_U95) * share * x[split.flow]
        slopes: dict[int, Array | float] = dict(zip(split.flows, weights, strict=True))
        balances.append(_Balance((weights * x[split.flows]).sum(axis=0), slopes, u95))
    return balances
