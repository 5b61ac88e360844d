"""The clean unit at one operating point, for `hxtwin rate` and the what-if form."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Array, Mask
from twin.config.plant import Exchanger, Site
from twin.equipment.predict import CleanUA
from twin.equipment.unit import Rating, Unit
from twin.monitor.measure.chain import at_usual_laws
from twin.monitor.measure.reconcile import Reconciled
from twin.monitor.memory import Memory
from twin.monitor.surface.compare import instrument_bands
from twin.monitor.surface.estimator import Estimator
from twin.surface.conditions import Table


class CleanUnit:
    """An exchanger's clean reference, from its saved state or its plant file, to evaluate at any point.

    `unit` is the equipment that is rated. Its tags may be other than the exchanger's.
    """

    def __init__(
        self, exchanger: Exchanger, site: Site, unit: Unit, saved: Mapping[str, bytes] | None
    ) -> None:
        memory = {part: Memory(part, saved or {}) for part in ("quick", "samples", "reference", "surface")}
        self._estimator, self._unit = Estimator(exchanger, site, unit, memory), unit
        self.reference = self._estimator.in_force()

    def _conditions(self, rating: Rating) -> Table:
        """Return the point's conditions. A control that is not given is at its usual position."""
        assert self.reference
        table = self._estimator.conditions.of(rating, self._unit.films(rating))
        for axis in self.reference.axes:
            if (
                axis.name not in self._estimator.conditions.needed
                or axis.name in self._estimator.conditions.controls
            ):
                given = table.get(axis.name, np.nan * rating.duty)
                table[axis.name] = np.where(np.isnan(given), axis.centre, given)
        return table

    def ua(self, rating: Rating) -> Array:
        """Return the clean UA at this point, in W/K."""
        assert self.reference
        with np.errstate(all="ignore"):
            return np.exp(-self.reference.evaluate(self._conditions(rating)).log)

    def band(self, reconciled: Reconciled, is_constant: Mask) -> Array:
        """Return the half-width of the fouling resistance's 95 % band, in K/W."""
        estimate, reference = self._estimator.estimate(), self.reference
        assert estimate and reference
        shifts = at_usual_laws(self._unit, reconciled)[2]
        changing, outright = instrument_bands(shifts, is_constant, reconciled.ua_shift)
        features = reference.features(self._conditions(reconciled.rating))
        scatter = sum(estimate.estimates[f"{kind}_variance"] for kind in ("noise", "quick", "slow"))
        model = reference.variance(features) + reference.level_sd**2 + scatter
        instruments = np.hypot(changing if reference.calibrated else outright, reconciled.duty_doubt)
        return np.sqrt(instruments**2 + 4 * model) / reconciled.rating.ua


def clean_ua_of(
    exchanger: Exchanger, site: Site, unit: Unit, saved: Mapping[str, bytes] | None = None
) -> CleanUA | None:
    """Return the function that gives the clean UA at a point; None if there is no reference yet."""
    clean = CleanUnit(exchanger, site, unit, saved)
    return clean.ua if clean.reference else None
