"""Says whether a quality flag means good, for every source: files, messages and databases.

A word is judged by itself. A number is judged by its scheme, because OPC DA calls 192 good, WinCC 1, and
PI and OPC UA 0. The scheme follows from the flag's heading or key, and from the codes that were seen.

Live OPC UA values do not come here: `connectors.opcua.nodes.is_good` judges them by their severity bits.
"""

import re
from collections.abc import Collection, Mapping
from enum import Enum, auto
from functools import lru_cache

from connectors.words import Words, bare, fold, tidy, words_in

# InfluxDB has to be asked for its fields by name, in their exact case.
QUALITY_KEYS = ("quality", "Quality", "StatusCode", "statusCode", "qualityCode", "qc", "quality_code")

OPC_GOOD = 192

# A flag is good if its first word is in _GOOD_WORD, and bad if any word is in _BAD_WORD; `verdict_on_word`
# has the exceptions. One in neither is left out where the column or key is known to hold flags, but is not
# taken for a fault under a heading such as Status, which may describe a pump.
_GOOD_WORD = re.compile(
    r"good.*|ok|okay|v[aá]lid[eoaé]?|validated|normale?|gut|gültig|bon|bonne|buen[oa]?|хорош.*|норм.*"
    r"|достовер.*|годен|success.*|substituted|raw|interpolated|calculated|start|добре|正常|良好"
)
_BAD_WORD = re.compile(
    r"bad|uncertain.*|invalid.*|fault.*|fail.*|err|error.*|stale|questionable|suspect|doubtful|nok|notok"
    r"|comm|timeout|offline|disconnected|unreliable|overrange|underrange|burnout|schlecht|ungültig"
    r"|.*fehler|störung|mauvais|плох.*|недостовер.*|ошибка|отказ|обрыв|故障"
)
# These two are matched against a flag's words without the spaces between them.
_NO_FAULT = re.compile(r"(no|keine?|нет|без)(error|fault|fehler|störung|ошибок).*|none")
_NOT_GOOD = re.compile(r"(not|nicht|no)(ok|good|valid|connected|gültig|data|communication).*")
# Telegraf, and whatever else is built on gopcua, ends a sentence with the code: "... StatusGood (0x0)".
_SPELLED_CODE = re.compile(r"\(0x([0-9a-f]{1,8})\)\s*$", re.IGNORECASE)
_TRUTH = {"true": 1, "yes": 1, "false": 0, "no": 0}
_STATE = re.compile(r"(?i)on$|off$|run|stop|auto|man|open|clos|idle|standby")

_CLAIMS_GOOD = Words("validity valid isvalid good isgood достоверность gültigkeit")
_CLAIMS_BAD = Words("questionable error errors err errorcode fault fehler störung ошибка ошибки")
_PERCENT = Words("confidence percentgood pctgood percent pct")
_ENOUGH_PERCENT = 75  # of an averaging period that must have had good samples
_UA_UNCERTAIN, _UA_RESERVED = 0x40000000, 0xC0000000  # the two highest bits give OPC UA's severity
_HDA_KINDS = (0x20000, 0x40000, 0x80000)  # interpolated, raw and calculated, above the OPC quality
_IN_CELL = re.compile(
    r"(.+?) ?(?:\{([^{}]*)\}(?: ?@ ?\w+)?|[(\[]([^\W\d][\w ]*)[)\]]|(?<= )(good|ok))", re.IGNORECASE
)


class Scheme(Enum):
    """Which numbers mean good."""

    ZERO = auto()  # 0, and OPC UA's Good sub-codes: OPC UA, PI, Wonderware, ioBroker, error codes
    ONE = auto()  # 1: WinCC's Validity, and plain yes-or-no flags
    OPC = auto()  # 128 to 255: OPC DA's Good is 192, and PROFIBUS PA's is 128
    IGNITION = auto()  # 192 alone
    TWO_BITS = auto()  # 2 and 3: PROFIBUS PA's two quality bits, as Siemens Industrial Edge sends them
    PERCENT = auto()  # the share of good samples in an average


def is_good(heading: str, flag: object, stated: Collection[str] = (), scheme: Scheme | None = None) -> bool:
    """Say whether a sample with this flag may be used. An empty flag is good, and an unknown one is not.

    `stated` lists the flags that the user calls good; then no other is. `scheme` is for a caller that has
    seen a whole column. Without it, the scheme is chosen from the heading and this one flag.
    """
    return _is_good(heading, str(flag) if flag is not None else "", tuple(stated), scheme)


@lru_cache(maxsize=4096)
def _is_good(heading: str, flag: str, stated: tuple[str, ...], scheme: Scheme | None) -> bool:
    if is_blank(flag):
        return True
    if stated and bare(heading) != "questionable":  # which PI writes beside its real flag
        return is_among(flag, stated)
    if (code := code_of(flag)) is None:
        return bool(verdict_on_word(flag))
    if flag.strip().casefold() in _TRUTH:
        return bool(code) != _CLAIMS_BAD.occur_in(heading)
    scheme = scheme or scheme_of(heading, {code: 1})
    if scheme is None:
        # A lone 0 is good under "status", as in OPC UA, but bad under "quality", as in OPC DA.
        scheme = Scheme.ZERO if "status" in heading.casefold() else Scheme.ONE
    return _is_good_code(code, scheme, is_hex="x" in flag.casefold())


def scheme_of(heading: str, counts: Mapping[int, int]) -> Scheme | None:
    """Return the scheme that a heading and its codes show, or None if it could be either ZERO or ONE.

    `counts` says how often each code was seen.
    """
    if _PERCENT.occur_in(heading):
        return Scheme.PERCENT
    if "statuscode" in bare(heading) or _CLAIMS_BAD.occur_in(heading):
        return Scheme.ZERO
    if _CLAIMS_GOOD.occur_in(heading):
        return Scheme.ONE
    if bare(heading) == "dataintegrity":
        return Scheme.IGNITION
    usual = max(counts, key=counts.__getitem__, default=0)
    if 128 <= usual <= 255 or any(_without_hda_kind(code) in (128, OPC_GOOD) for code in counts):
        return Scheme.OPC
    if words_in(heading)[-1:] == ["qc"] and max(counts, default=0) < 4:
        return Scheme.TWO_BITS
    return None


def _is_good_code(code: int, scheme: Scheme, is_hex: bool) -> bool:
    match scheme:
        case Scheme.ZERO:
            return code == 0 or (0x100000 <= code < _UA_UNCERTAIN and code % 0x10000 == 0)
        case Scheme.ONE:
            return code == 1
        case Scheme.IGNITION:
            return code == OPC_GOOD
        case Scheme.TWO_BITS:
            return code in (2, 3)
        case Scheme.PERCENT:
            return code >= _ENOUGH_PERCENT
    # From 256 to 4095 lie Ignition's faults. Higher up, a maker's own byte stands before OPC's.
    if 0 <= code < 0x10000 and (code >= 0x1000 or is_hex):
        return bool(code & 0x80)
    return 128 <= _without_hda_kind(code) <= 255


@lru_cache(maxsize=4096)
def verdict_on_word(flag: str) -> bool | None:
    """Return True for a flag in words that means good, False for one that means bad, and None otherwise."""
    if spelled := _SPELLED_CODE.search(flag):
        return int(spelled[1], 16) < _UA_UNCERTAIN
    words = words_in(flag[:200])
    if len(words) > 1 and words[0] in ("status", "quality"):
        del words[0]
    if not words:
        return None
    # What follows OPC's Good is a detail, such as "Good, non-specific, not limited".
    if words[0] == "good" or _NO_FAULT.fullmatch("".join(words)):
        return True
    if any(map(_BAD_WORD.fullmatch, words)) or _NOT_GOOD.fullmatch("".join(words)):
        return False
    return True if _GOOD_WORD.fullmatch(words[0]) else None


def is_plainly_good(flag: str) -> bool:
    """Say whether this can only be a good quality flag. One such shows that its column or key holds flags."""
    return bool(verdict_on_word(flag)) or code_of(flag) == OPC_GOOD


def is_plainly_bad(heading: str, flag: str) -> bool:
    """Say whether this is a fault even under a heading, such as Status, that may not hold flags at all."""
    if (code := code_of(flag)) is None:
        is_error_text = _CLAIMS_BAD.name(heading) and not (is_blank(flag) or verdict_on_word(flag))
        return verdict_on_word(flag) is False or is_error_text
    if flag.strip().casefold() in _TRUTH:
        return bool(code) and _CLAIMS_BAD.occur_in(heading)
    return _UA_UNCERTAIN <= code < _UA_RESERVED and "status" in heading.casefold()


def is_state(flag: str) -> bool:
    """Say whether this is the state of a pump or a valve, which says nothing of a reading's quality."""
    return bool(_STATE.match(flag))


def is_blank(flag: str) -> bool:
    return tidy(flag).strip("{}[] ").casefold() in ("", "null", "nan")


def is_among(flag: str, stated: Collection[str]) -> bool:
    """Say whether the user has listed this flag. 0, 0.0 and 0x0 are one flag."""
    code = code_of(flag)
    return any(fold(one) == fold(flag) or (code is not None and code_of(one) == code) for one in stated)


def code_of(flag: str) -> int | None:
    """Return a flag's number, with 1 for true and 0 for false, or None for any other word."""
    text = flag.strip().casefold()
    try:
        return int(text, 16) if text.startswith("0x") else int(float(text.replace(",", ".")))
    except (ValueError, OverflowError):
        return _TRUTH.get(text)


def split_flag(cell: str) -> tuple[str, str]:
    """Split '82.1 °F {fault}' into the reading and its flag. A flag that means good is dropped."""
    found = _IN_CELL.fullmatch(cell) if len(cell) < 100 else None
    if found:
        flag = found[2] or found[3] or found[4] or ""
        if is_blank(flag) or verdict_on_word(flag):
            return found[1], ""
        if found[2] or verdict_on_word(flag) is False:
            return found[1], cell[found.end(1) :].strip()
    return cell, ""


def _without_hda_kind(code: int) -> int:
    return code & 0xFF if code & ~0xFF in _HDA_KINDS else code
