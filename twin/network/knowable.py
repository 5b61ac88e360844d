"""What `check` says of a network: which units can be known alone, which as a group, and what would help."""

from dataclasses import dataclass

import numpy as np

from twin.network.layout import Step, passes_in
from twin.network.members import Survey
from twin.network.suspects import count_checks

_MOST_NAMED = 4


@dataclass
class Knowable:
    """What the instruments can tell while every unit runs. Each unit is in one of the first three."""

    alone: list[str]
    groups: list[list[str]]
    unknown: list[str]
    would_help: dict[str, list[str]]  # by unit that is not known alone: sensors of which any one is enough
    inferred: list[str]  # quantities that no instrument reads, and that the balances give
    checks: int  # readings to spare
    unchecked: list[str]  # sensors whose fault no balance would show
    cautions: list[str]

    def in_words(self) -> list[tuple[str, list[str]]]:
        """Return the headings that `check` prints, each with its lines."""
        cures: dict[str, list[str]] = {}
        for unit, sensors in self.would_help.items():
            cures.setdefault(", or ".join(sensors[:_MOST_NAMED]), []).append(unit)
        checks = f"{self.checks} balance{' has' if self.checks == 1 else 's have'} a reading to spare."
        if self.unchecked:
            checks += f" Nothing checks {', '.join(self.unchecked)}."
        return [
            ("Known alone", [", ".join(self.alone)] * bool(self.alone)),
            ("As a group", [f"{' + '.join(group)}, rated as one exchanger" for group in self.groups]),
            ("Not known", [", ".join(self.unknown)] * bool(self.unknown)),
            (
                "Would help",
                [f"To know {', '.join(units)} alone, add {cure}" for cure, units in cures.items() if cure],
            ),
            ("Filled in", [", ".join(self.inferred)] * bool(self.inferred)),
            (
                "Checks",
                [checks if self.checks else "No reading is to spare, so a bad sensor cannot be found."],
            ),
            ("Check", self.cautions),
        ]


def knowable(survey: Survey) -> Knowable:
    layout = survey.layout
    alone = [unit for unit in layout.units if survey.members[unit].is_rated]
    groups = [list(member.units) for member in survey.members.values() if len(member.units) > 1]
    named = sorted({q for q in layout.at.values() if layout.kinds[q] != "duty"})
    unchecked = np.isnan(survey.solution.scores[0])
    return Knowable(
        alone=alone,
        groups=groups,
        unknown=[unit for unit in layout.units if unit not in alone and not survey.group_of(unit)],
        would_help=survey.would_help(),
        inferred=[layout.names[q] for q in named if survey.known[q] and not survey.measured[q]],
        checks=count_checks(survey.solution, survey.sigmas),
        unchecked=[sensor.name for sensor, flag in zip(layout.sensors, unchecked, strict=False) if flag],
        cautions=_cautions(survey),
    )


def _cautions(survey: Survey) -> list[str]:
    layout, cautions = survey.layout, []
    for split in layout.splits:
        flows = [branch.flow for branch in split.branches]
        if survey.known[flows].all() and not survey.known_without(split.t_out)[flows].all():
            cautions.append(
                f"The split before {layout.names[split.t_out]} follows from the mixed temperature. It "
                "is lost while the branches end at nearly the same temperature."
            )
        if survey.measured[split.flow] and survey.known[flows].all() and not split.when_stopped:
            blind = (
                one for one in split.branches if one.parts and not survey.tells_flows_without(split, one)
            )
            if units := [part.unit for branch in blind for part in passes_in(branch.parts)]:
                cautions.append(
                    f"While {' or '.join(units)} is stopped, no balance tells whether its branch is shut or "
                    f"bypassed. Measure {layout.names[split.t_out]}, or say which with when_stopped."
                )
    for step in (part for part in layout.parts if isinstance(part, Step)):
        if step.drop is None and not survey.known[[step.t_in, step.t_out]].all():
            cautions.append(
                f"The drop across {step.name} is not measured. If it is steady, give it: drop: 8 K."
            )
    if not survey.known[layout.product.flow]:
        cautions.append(f"The flow of {layout.product.name} cannot be told, so nothing can be priced.")
    return cautions
