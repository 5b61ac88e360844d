"""The templates' environment, shared by the page and the report."""

from functools import cache, partial
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from twin.arrays import DAY
from twin.assessment.grade import event_title
from twin.assessment.present import best
from twin.display import (
    SYSTEM_TITLES,
    UNKNOWN,
    calendar_day,
    figure,
    known,
    plant_label,
    pretty_unit,
    quantity_name,
    raw_figure,
    span,
)
from twin.network.monitored import AS_READ, as_written, is_read, model_with
from twin.planning.advice import date_range, energy_in_words, money_facts
from twin.planning.booking import against_advice
from twin.planning.verdicts import in_words
from twin.web.tag_trends import evidence_address, trend_address

STATIC = Path(__file__).parent / "static"
LEVEL_TITLES = {"act": "Act", "watch": "Watch", "unknown": "Cannot tell", "ok": "Normal"}
STATE_TITLES = {
    "steady": "Steady",
    "transient": "Changing",
    "stopped": "Stopped",
    "no_data": "No data",
    "invalid": "Not usable",
}


def as_sentence(text: str) -> str:
    """With a capital and a full stop. A tag name, such as cold.t_in, keeps its spelling."""
    text = text.strip()
    if not text:
        return text
    if text.split()[0].strip(",:").isalpha():
        text = text[0].upper() + text[1:]
    return text if text[-1] in ".!?" else text + "."


def styles_of(*sheets: str) -> str:
    """Return style sheets end to end, for a file that must open with nothing else."""
    return "".join((STATIC / f"{name}.css").read_text("utf-8") for name in sheets)


@cache
def page_environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        figure=figure,
        raw_figure=raw_figure,
        span=span,
        days=lambda count: in_words(count * DAY) if known(count) else UNKNOWN,
        quantity_name=quantity_name,
        plant_label=plant_label,
        date_range=date_range,
        calendar_day=calendar_day,
        event_title=event_title,
        pretty_unit=pretty_unit,
        sentence=as_sentence,
        segment=partial(quote, safe=""),
    )
    environment.tests["known"] = known
    environment.globals.update(
        LEVEL_TITLES=LEVEL_TITLES,
        SYSTEM_TITLES=SYSTEM_TITLES,
        STATE_TITLES=STATE_TITLES,
        AS_READ=AS_READ,
        as_written=as_written,
        best=best,
        evidence_address=evidence_address,
        trend_address=trend_address,
        is_read=is_read,
        model_with=model_with,
        money_facts=money_facts,
        against_advice=against_advice,
        energy_in_words=energy_in_words,
    )
    return environment


def render(template: str, **context: object) -> str:
    return page_environment().get_template(template).render(context)
