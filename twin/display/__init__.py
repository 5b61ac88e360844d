"""What a person reads: their units, their names for the instruments, few digits and the site's clock.

Everything is stored in SI and converted only here. Start at `Display` in `reader.py`. `scales.py` has the
unit of each kind of quantity in each system, and `wording.py` words a message from its kind and values.
"""

from twin.display.figures import figure, known, pretty_unit, raw_figure
from twin.display.instruments import plant_label, quantity_name
from twin.display.reader import Display
from twin.display.scales import SYSTEM_TITLES, Scale, UnitSystem
from twin.messages.values import UNKNOWN, calendar_day, span

__all__ = [
    "SYSTEM_TITLES",
    "UNKNOWN",
    "Display",
    "Scale",
    "UnitSystem",
    "calendar_day",
    "figure",
    "known",
    "plant_label",
    "pretty_unit",
    "quantity_name",
    "raw_figure",
    "span",
]
