"""Time zones as headings, titles and cells name them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

# Hours ahead of UTC. Those with several meanings are settled by the site's own zone.
ABBREVIATIONS: dict[str, tuple[float, ...]] = {
    name: hours
    for names, hours in {
        "z utc gmt wet": (0,), "cet mez west": (1,), "cest mesz eet sast": (2,), "eest msk мск": (3,),
        "hkt sgt awst": (8,), "jst kst": (9,), "acst": (9.5,), "aest": (10,), "acdt": (10.5,), "aedt": (11,),
        "nzst": (12,), "nzdt": (13,), "brt adt": (-3,), "edt": (-4,), "est cdt": (-5,), "mdt": (-6,),
        "mst pdt": (-7,), "pst akdt": (-8,), "akst": (-9,), "hst": (-10,),
        "cst": (-6, 8), "ist": (5.5, 2, 1), "bst": (1, 6), "ast": (-4, 3),
    }.items()
    for name in names.split()
}  # fmt: skip
_REGIONS = {
    zone: names.split()
    for zone, names in {
        "America/New_York": "ET EST/EDT Eastern",
        "America/Chicago": "CT CST/CDT",
        "America/Denver": "MT MST/MDT Mountain",
        "America/Los_Angeles": "PT PST/PDT Pacific",
        "Europe/London": "GMT/BST",
        "Europe/Berlin": "CET/CEST MEZ/MESZ",
        "Europe/Helsinki": "EET/EEST",
    }.items()
}
_OFFSET = re.compile(
    r"(?i)(?:(?<![a-z])(?:utc|gmt)\s*|^|[(\[ ](?=.\d\d:?\d\d))([+\u2212-])\s*([01]?\d)(?::?([0-5]\d))?(?!\d)"
)


@lru_cache(maxsize=256)
def offsets_in(zone: tzinfo) -> dict[str, float]:
    """Return the zone's abbreviations in winter and in summer, each with its seconds ahead of UTC."""
    moments = [datetime(2025, month, 15, tzinfo=zone) for month in (1, 7)]
    return {(one.tzname() or "").lower(): (one.utcoffset() or timedelta()).total_seconds() for one in moments}


def offset_of(abbreviation: str, zone: tzinfo | None) -> float | None:
    """Return an abbreviation's seconds ahead of UTC.

    None if it has several meanings and `zone` settles none.
    """
    meanings, own = (
        [hours * 3600.0 for hours in ABBREVIATIONS[abbreviation]],
        offsets_in(zone) if zone else {},
    )
    if abbreviation in own:
        return own[abbreviation]
    fitting = meanings if len(meanings) == 1 else [one for one in meanings if one in own.values()]
    return fitting[0] if fitting else None


class UnclearZoneError(ValueError):
    """Holds an abbreviation that has several meanings."""


def zone_named(text: str, site: tzinfo) -> tzinfo | None:
    """Return the zone that a heading or a title names, if any. Raises UnclearZoneError."""
    for region in re.findall(r"\b[A-Z][A-Za-z]+/[A-Z][\w/+-]+", text):
        with suppress(KeyError, ValueError, OSError):  # as for Date/Time
            return ZoneInfo(region)
    if found := _OFFSET.search(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    for zone, names in _REGIONS.items():
        # Two letters alone are a zone only in brackets: ET is also elapsed time.
        if any(re.search(rf"\b{name}\b" if len(name) > 2 else rf"[(\[]{name}[)\]]", text) for name in names):
            return ZoneInfo(zone)
    for word in re.findall(r"[^\W\d_]{3,4}(?![^\W\d_])(?<![^\W\d_]{5})", text):
        name = word.lower()
        if name not in ABBREVIATIONS or not (word.isupper() or name in ("utc", "gmt")):
            continue
        if (seconds := offset_of(name, site)) is None:
            raise UnclearZoneError(word)
        # People say CET or EST for their own clock, in summer too.
        is_own = name not in ("utc", "gmt") and name in offsets_in(site)
        return (
            site
            if is_own and seconds == min(offsets_in(site).values())
            else timezone(timedelta(seconds=seconds))
        )
    return None
