"""The user's query. It imports no database library, so a plant file is checked quickly."""

import re

EXAMPLE = "SELECT ts AS time, tag, value FROM history WHERE ts >= :start AND ts < :end"

_COMMENT_OR_QUOTE = re.compile(r"--[^\n]*|/\*.*?\*/|'[^']*'|\"[^\"]*\"|`[^`]*`", re.DOTALL)
_PARAMETER = re.compile(r"(?<![:\w\\]):(\w+)")
_WRITES = re.compile(
    r"(?<![.\[])\b(insert|update|delete|merge|into|drop|alter|truncate|exec|execute)\b", re.I
)
_PARAMETERS = ("start", "end", "addresses")


def query_fault(query: str) -> str:
    """Return what is wrong with a query, or an empty text.

    This only catches slips. The read-only transaction is what prevents a write.
    """
    bare = _COMMENT_OR_QUOTE.sub(" ", query).strip().rstrip("; \n")
    if not re.match(r"[\s(]*(select|with)\b", bare, re.IGNORECASE) or ";" in bare or _WRITES.search(bare):
        return f"must be one SELECT that changes nothing, such as {EXAMPLE}"
    named = _PARAMETER.findall(bare)
    if unknown := [name for name in named if name not in _PARAMETERS]:
        return f"has :{unknown[0]}, but hxtwin fills in only :start, :end and :addresses"
    if not {"start", "end"} <= set(named):
        return f"needs :start and :end, so that history can be read in pages, as in {EXAMPLE}"
    return ""


def takes_addresses(query: str) -> bool:
    return "addresses" in _PARAMETER.findall(_COMMENT_OR_QUOTE.sub(" ", query))


def for_sqlalchemy(query: str) -> str:
    """Return the query so written that SQLAlchemy finds just our parameters.

    It would otherwise see parameters in comments and quotes, and miss one before PostgreSQL's `::` cast.
    """
    query = _COMMENT_OR_QUOTE.sub(_without_parameters, query).strip().rstrip("; \n")
    query = re.sub(r"\(\s*:addresses\s*\)", " :addresses ", query)  # it adds the brackets itself
    return re.sub(r"(?<![:\\]):(start|end)::", r"(:\1)::", query)


def _without_parameters(found: re.Match[str]) -> str:
    return " " if found[0].startswith("--") else _PARAMETER.sub(r"\\:\1", found[0])
