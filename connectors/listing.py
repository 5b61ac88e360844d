"""What browsing a source finds."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Entry(NamedTuple):
    """One value, under the address and field that a tag would use."""

    address: str
    field: str = ""
    name: str = ""
    value: str = ""
    unit: str = ""
    note: str = ""


@dataclass
class Listing:
    """A search of a source, and the entries that it has found so far."""

    search: str = ""
    limit: int = 200
    entries: list[Entry] = field(default_factory=list)
    cut_short: bool = False  # there was more than the limit allowed

    def matches(self, *texts: str) -> bool:
        """Say whether every word of the search is somewhere in the texts."""
        together = " ".join(texts).casefold()
        return all(word in together for word in self.search.casefold().split())


def show(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(show, value[:4]))}{', ...' if len(value) > 4 else ''}]"
    text = "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
