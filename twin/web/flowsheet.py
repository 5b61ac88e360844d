"""Lays a network out for templates/flowsheet.html: a stream runs left to right, and the others cross it."""

from dataclasses import dataclass, field

from twin.network.layout import Line, Part, Pass, Split, passes_in
from twin.network.steady import Model

_UNIT_WIDTH, _STEP_WIDTH, _ROW_HEIGHT, _BYPASS_HEIGHT = 190, 150, 156, 30
_ABOVE_PIPE = 78
_LEAD, _FORK, _JOIN = 76, 14, 76  # room for a temperature before the first unit, and around branches


@dataclass
class Crossing:
    """A unit, with the other stream that passes it."""

    x: int
    y: int
    name: str
    other: Pass | None  # None where that side is on no stream, as steam is
    other_side: str
    comes_from: str
    goes_to: str


@dataclass
class Flowsheet:
    width: int = 0
    height: int = 0
    pipes: list[tuple[str, str]] = field(default_factory=list)  # hot or cold, and an SVG path
    arrows: list[tuple[str, int, int]] = field(default_factory=list)
    units: list[Crossing] = field(default_factory=list)
    steps: list[tuple[int, int, str]] = field(default_factory=list)
    temperatures: list[tuple[int, int, int]] = field(default_factory=list)  # the last is the quantity
    captions: list[tuple[int, int, str]] = field(default_factory=list)


def flowsheet_of(model: Model, widest: int) -> Flowsheet:
    """Lay out the product, then any stream with a unit that is not yet drawn, in rows of `widest` pixels."""
    drafter = _Drafter(model, widest)
    for line in sorted(model.lines, key=lambda line: line.flow != model.layout.product.flow):
        if {part.unit for part in passes_in(line.parts)} - {unit.name for unit in drafter.sheet.units}:
            drafter.stream(line)
    return drafter.sheet


def _size(parts: tuple[Part, ...]) -> tuple[int, int]:
    width, height = 0, _BYPASS_HEIGHT
    for part in parts:
        own = (_UNIT_WIDTH if isinstance(part, Pass) else _STEP_WIDTH, _ROW_HEIGHT)
        if isinstance(part, Split):
            widths, heights = zip(*(_size(branch.parts) for branch in part.branches), strict=True)
            own = _FORK + max(widths) + _JOIN, sum(heights)
        width, height = width + own[0], max(height, own[1])
    return width, height


class _Drafter:
    def __init__(self, model: Model, widest: int) -> None:
        self.sheet, self._widest, self._side = Flowsheet(), widest, "cold"
        self._passes = {(p.unit, p.side): (p, line) for line in model.lines for p in passes_in(line.parts)}

    def stream(self, line: Line) -> None:
        sheet, self._side = self.sheet, passes_in(line.parts)[0].side
        rows: list[tuple[Part, ...]] = [()]
        for part in line.parts:
            if rows[-1] and _LEAD + _size((*rows[-1], part))[0] > self._widest:
                rows.append(())
            rows[-1] += (part,)
        for number, row in enumerate(rows):
            (width, height), y = _size(row), sheet.height + _ABOVE_PIPE
            sheet.captions.append((0, y + 19, "continued" if number else line.name))
            sheet.temperatures.append((0, y, row[0].t_in))
            self._parts(row, _LEAD, y)
            sheet.pipes.append((self._side, f"M0 {y}H{_LEAD}"))
            sheet.arrows.append((self._side, _LEAD + width, y))
            sheet.width, sheet.height = max(sheet.width, _LEAD + width + 14), sheet.height + height

    def _parts(self, parts: tuple[Part, ...], x: int, y: int) -> None:
        sheet = self.sheet
        for part in parts:
            end = x + _size((part,))[0]
            if isinstance(part, Split):
                self._branches(part, x, y, end - _JOIN)
                sheet.pipes.append((self._side, f"M{x} {y}h{_FORK}M{end - _JOIN} {y}H{end}"))
            else:
                sheet.pipes.append((self._side, f"M{x} {y}H{end}"))
            if isinstance(part, Pass):
                sheet.units.append(self._crossing(part, x + 30, y))
            elif not isinstance(part, Split):
                sheet.steps.append((x, y, part.name))
            sheet.temperatures.append((x + 62 if isinstance(part, Pass) else end - 68, y, part.t_out))
            x = end

    def _branches(self, split: Split, x: int, y: int, joins_at: int) -> None:
        level = y
        for branch in sorted(split.branches, key=lambda branch: not branch.parts):
            width, height = _size(branch.parts)
            at = level if branch.parts else level - _ABOVE_PIPE + _BYPASS_HEIGHT // 2
            self._parts(branch.parts, x + _FORK, at)
            self.sheet.pipes.append(
                (self._side, f"M{x + _FORK} {y}V{at}M{x + _FORK + width} {at}H{joins_at}V{y}")
            )
            level += height

    def _crossing(self, part: Pass, x: int, y: int) -> Crossing:
        side = "hot" if part.side == "cold" else "cold"
        if (part.unit, side) not in self._passes:
            return Crossing(x, y, part.unit, None, side, "", "")
        other, line = self._passes[part.unit, side]
        along = passes_in(line.parts)
        before = next((f"from {one.unit}" for one in along if one.t_out == other.t_in), "")
        after = next((f"to {one.unit}" for one in along if one.t_in == other.t_out), "")
        name = line.name if line.name != f"{part.unit}.{side}" else ""
        return Crossing(x, y, part.unit, other, side, before or name, after)
