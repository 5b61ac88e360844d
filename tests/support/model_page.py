"""Keeps the table of numbers in docs/model.md as the code has it: `python -m tests.support.model_page`."""

from pathlib import Path
from typing import get_type_hints

from twin.surface.tuning import TUNING, Tuning

PAGE = Path(__file__).parents[2] / "docs" / "model.md"
_HEADING = "| Name | Value | Unit | Origin | Meaning |\n|---|---|---|---|---|\n"


def with_todays_table(page):
    """Return the page's text with its last table, which ends it, made anew."""
    rows = (
        f"| `{name}` | {getattr(TUNING, name):g} | {' | '.join(hint.__metadata__)} |\n"
        for name, hint in get_type_hints(Tuning, include_extras=True).items()
    )
    return page.partition(_HEADING)[0] + _HEADING + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(with_todays_table(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
