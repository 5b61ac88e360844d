"""The English words of every kind of message, in one table for each part of the product.

A wording is a format string whose fields have the types of `twin/messages/values.py`. Kinds and the names of
their values are stored with each event, so reword freely, but give a changed meaning a new kind.
"""

from twin.messages.english import instruments, networks, plans, service, surface, verdicts

TABLES = (
    instruments.WORDINGS,
    networks.WORDINGS,
    plans.WORDINGS,
    service.WORDINGS,
    surface.WORDINGS,
    verdicts.WORDINGS,
)
WORDINGS = {"verbatim": "{text:verbatim}"} | {
    kind: words for table in TABLES for kind, words in table.items()
}
