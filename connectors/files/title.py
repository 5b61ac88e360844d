"""What a table says of its times above the rows: their zone, and when elapsed time is zero."""

import re
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from connectors.errors import BadInputError
from connectors.files.dates import Written, parse_written
from connectors.files.layout import Layout
from connectors.files.options import Options, setting
from connectors.zones import UnclearZoneError, offsets_in, zone_named

_ZONE = "time ?zone|zeitzone|часовой пояс"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?"
_DAY = r"\d{1,4}[-./]\w{1,3}[-./]\d{2,4}|\d\d?\.? [^\W\d]{3,}\.? \d{4}|[^\W\d]{3,} \d\d?,? \d{4}"
_DATE = re.compile(rf"({_DAY})(?:(?:[T ,]+| at )({_CLOCK}(?:Z|[+-]\d\d:\d\d)?)( [A-Z]{{3,4}}\b)?)?")
_CLOCK_ALONE = re.compile(
    rf"(?i)\W*(?:start\w*[ _]?)?(?:time|start|uhrzeit|zeit|время(?: начала)?|hora|heure)\W*({_CLOCK})"
)


def start_in(title: list[str], zone: tzinfo) -> Written | None:
    """Return the date above the headings, with its time of day, which may have a line of its own."""
    lines = [line[:500] for line in title if not re.search("(?i)export|print|экспорт", line)]
    lines.sort(key=lambda line: not re.search("(?i)start|begin|нач|in[ií]cio|début", line))
    clock = next((found[1] for found in map(_CLOCK_ALONE.match, lines) if found), "")
    for found in filter(None, map(_DATE.search, lines)):
        for suffix in (found[3] or "", ""):  # three capitals after the time may be its zone
            written = parse_written(pa.array([f"{found[1]} {found[2] or clock}{suffix}"]), zone)
            if written.dated.all() and not np.isinf(written.offset).any():
                return written
    return None


def zone_of(layout: Layout, heading: str, options: Options, notes: list[str]) -> tzinfo:
    """Return a table's zone: the time heading's, else the stated one, the title's, or the site's."""
    site, cure = options.zone, setting("timezone", "ZONE")
    if zone := zone_in(heading, layout, options):
        if zone is site and len(offsets_in(site)) > 1 and not options.zone_is_stated:
            notes.append(f"'{heading}' was taken to follow summer time. If not, {cure}")
        return zone
    line = next((line for line in layout.title if re.search(rf"(?i)\b(utc|gmt|{_ZONE})\b", line)), "")
    stated = re.search(rf"(?i)(?:{_ZONE})[\s:=,;]*(.+)", line)
    zone = (stated and not options.zone_is_stated and zone_in(stated[1], layout, options)) or site
    if line and (str(zone) != "UTC" or stated):
        notes.append(
            f"it says '{line[:80]}', and times without an offset were read in {zone}. "
            f"If that is wrong, {cure}"
        )
    return zone


def zone_in(text: str, layout: Layout, options: Options) -> tzinfo | None:
    try:
        return zone_named(text[:200], options.zone)
    except UnclearZoneError:
        if options.zone_is_stated:
            return None
        raise unclear_zone(text, layout, options) from None


def unclear_zone(text: str, layout: Layout, options: Options) -> BadInputError:
    return BadInputError(
        f"{layout.table.label}: the time zone in '{text}' has several meanings, and none is "
        f"{options.zone}. To settle it, {setting('timezone', 'ZONE')}"
    )
