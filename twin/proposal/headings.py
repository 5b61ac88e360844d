"""Reads a column's name: what it measures, on which stream and at which end, and of which exchanger."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from connectors.words import tidy
from twin.proposal.vocabulary import (
    IDEOGRAPHS,
    Meanings,
    fluids,
    meanings_of,
    parts_of,
    phrase_at,
    plain,
    word_lists,
)

ENDS = frozenset({"in", "out"})
PIPES = frozenset({"supply", "return"})
EQUIPMENT = frozenset({"condenser", "evaporator", "tower"})
# The two streams of one exchanger are often named by one of these pairs.
COUNTERPARTS = (
    frozenset({"hot", "cold"}),
    frozenset({"primary", "secondary"}),
    frozenset({"tube", "shell"}),
    frozenset({"source", "load"}),
    frozenset({"fresh", "stale"}),
)
_SERVICES = frozenset({"cooling", "chilled", "heating", "domestic", "feed"})
_NUMBERED = EQUIPMENT | {"exchanger"}  # a number after one of these names a unit, as in HX-2
_AS_PIPES = {"in": "return", "out": "supply"}
_LONGEST_NAME = 400
_WORD = re.compile(rf"[{IDEOGRAPHS}]+|[\u0400-\u04ff]+|[^\W\d_{IDEOGRAPHS}\u0400-\u04ff]+|\d+")
_REFRIGERANT = re.compile(
    r"(?<![A-Za-z])R-?(22|32|123|134a|290|4\d\d[A-F]|507A?|513A|717|744|123[34][a-z]{2})\b"
)


@cache
def fluid_words() -> Meanings:
    return frozenset({*fluids(), "steam", "condensate", "refrigerant"})


@cache
def _families() -> tuple[Meanings, ...]:
    """Return the sets of meanings of which one stream has only one."""
    return (fluid_words(), _SERVICES, EQUIPMENT, *COUNTERPARTS)


@dataclass(frozen=True)
class Heading:
    """What a name says."""

    meanings: Meanings = frozenset()  # the keys of words.yaml
    words: frozenset[str] = frozenset()  # those that are not in words.yaml
    letters: tuple[str, ...] = ()  # those that stand alone, in their order
    numbers: tuple[str, ...] = ()
    labels: frozenset[str] = frozenset()  # the numbers of the exchangers that it names: 101a for E-101A
    first_letter: str = ""  # the quantity that its first letter suggests
    refrigerant: str = ""  # such as R134a

    def has(self, *meanings: str) -> bool:
        return not self.meanings.isdisjoint(meanings)

    def one_of(self, family: Meanings) -> str | None:
        """Return the meaning that it has of this family, unless it has none or several."""
        found = self.meanings & family
        return next(iter(found)) if len(found) == 1 else None

    @property
    def end(self) -> str | None:
        """Return "in" or "out". With both, the "in" is a preposition, as in "Outlet temperature in °C"."""
        return "out" if self.has("out") else "in" if self.has("in") else None

    @property
    def pipe(self) -> str | None:
        return self.one_of(PIPES)

    @cached_property
    def stream(self) -> Meanings:
        """Return the meanings that tell one stream from another, such as oil or primary."""
        return self.meanings & frozenset().union(*_families())

    @cached_property
    def marks(self) -> frozenset[str]:
        """Return all that it could share with the other instruments of its stream or its exchanger."""
        hundreds = {f"{number[:-2]}xx" for number in self.numbers if len(number) > 2}  # TT-204 and FT-201
        labels = {f"#{label}" for label in self.labels}
        return self.stream | self.words | {*self.letters, *self.numbers} | hundreds | labels

    def is_of_another_unit(self, other: "Heading") -> bool:
        if self.labels and other.labels and not (self.labels <= other.labels or other.labels <= self.labels):
            return True
        return _differ(self.meanings & EQUIPMENT, other.meanings & EQUIPMENT)

    def is_of_another_stream(self, other: "Heading") -> bool:
        return self.is_of_another_unit(other) or any(
            _differ(self.meanings & family, other.meanings & family) for family in _families()
        )

    def meaning_also(self, *meanings: str) -> "Heading":
        return replace(self, meanings=self.meanings | set(meanings))


def _differ(ours: Meanings, theirs: Meanings) -> bool:
    return bool(ours and theirs and ours.isdisjoint(theirs))


def in_common(headings: Sequence[Heading]) -> Heading:
    """Return what the names of one stream's instruments say of the stream.

    A meaning or a label counts if any of them has it. Other words count only if all of them do.
    """
    if not headings:
        return Heading()
    shared = frozenset.intersection(*(one.marks for one in headings))
    if len(headings) == 1:  # its number is then the instrument's own
        shared -= set(headings[0].numbers)
    return Heading(
        meanings=frozenset().union(*(one.meanings for one in headings)) - ENDS - PIPES,
        words=frozenset(mark for mark in shared if not mark.startswith("#")) - headings[0].stream,
        labels=frozenset().union(*(one.labels for one in headings)),
    )


def read_heading(name: str) -> Heading:
    text = tidy(name[:_LONGEST_NAME])
    refrigerant = _REFRIGERANT.search(text)
    terms = list(_terms(_words_in(_REFRIGERANT.sub(" refrigerant ", text))))
    labels, terms = _take_labels(terms)
    first_letter = word_lists()["first_letters"].get(terms[0][0], "") if terms else ""
    unknown = [word for word, meanings in terms[bool(first_letter) :] if not meanings]
    return Heading(
        meanings=_meanings_in(terms),
        words=frozenset(word for word in unknown if len(word) > 1 and not word.isdigit()),
        letters=tuple(word for word in unknown if len(word) == 1 and not word.isdigit()),
        numbers=tuple(word.lstrip("0") or "0" for word in unknown if word.isdigit()),
        labels=frozenset(labels),
        first_letter=first_letter,
        refrigerant=f"R{refrigerant[1]}" if refrigerant else "",
    )


Term = tuple[str, Meanings]  # a word or phrase, and its meanings if it is known


def _words_in(text: str) -> list[str]:
    """Cut a name into words: HX1_HotIn, Tc_in, hotout and TCI each give the words that they stand for."""
    text = re.sub(r"[Δ∆δ]", " delta ", text)
    words: list[str] = []
    for run in _WORD.findall(text):
        if len(run) > 2 and meanings_of(plain(run)):
            words.append(plain(run))
        elif re.fullmatch("[TFP][A-Z]{2}|[TFMQGP][a-z]|[tfmq][hc]", run) and _is_code(run):
            words += run.lower()
        else:
            humps = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", run)
            for hump in [run] if meanings_of(plain(run)) else humps.split():
                words += parts_of(plain(hump))
    return words


def _is_code(run: str) -> bool:
    """Tell whether each letter of a short word stands for something, as in FWC or Tc."""
    return len(parts_of(run.lower())) != 2 if len(run) == 3 else run not in ("Ft", "Pt", "Fw", "Pe", "Pv")


def _terms(words: list[str]) -> Iterator[Term]:
    at = 0
    while at < len(words):
        length, meanings = phrase_at(words, at) or (1, meanings_of(words[at]) or frozenset())
        yield " ".join(words[at : at + length]), meanings
        at += length


def _take_labels(terms: list[Term]) -> tuple[list[str], list[Term]]:
    """Return the exchangers' numbers in a name, as in HX1, E-101A and Heater 2, and the other terms."""
    labels, rest, at = [], [], 0
    while at < len(terms):
        word, meanings = terms[at]
        number, letter = ([one for one, _ in terms[at + 1 : at + 3]] + ["", ""])[:2]
        # A lone E with a digit is as often a heat meter's energy.
        is_label = number.isdigit() and (meanings & _NUMBERED or (word == "e" and len(terms) > 2))
        if not is_label:
            rest.append(terms[at])
            at += 1
            continue
        letter = letter if letter in ("a", "b", "c", "d") and len(number) > 1 else ""
        labels.append(number.lstrip("0") + letter)
        rest += [terms[at]] * bool(meanings - {"exchanger"} or rest)
        at += 2 + bool(letter)
    return labels, [(word, meanings) for word, meanings in rest if not (labels and word == "e")]


def _meanings_in(terms: list[Term]) -> Meanings:
    """Join the terms' meanings. In "Oil cooler water in", the oil names the exchanger and not the stream."""
    of_the_unit: set[str] = set()
    meanings: set[str] = set()
    for (_, own), (_, following) in zip(terms, [*terms[1:], ("", frozenset())], strict=False):
        names_the_unit = "exchanger" in following and own <= fluid_words() | _SERVICES
        (of_the_unit if names_the_unit else meanings).update(own)
    is_fired_side = meanings & {"flue_gas", "gas", "feed", "steam"}  # a waste-heat boiler is the exchanger
    if "heat_source" in meanings and "exchanger" not in meanings and not is_fired_side:
        meanings = {_AS_PIPES.get(meaning, meaning) for meaning in meanings}
    if "water" in meanings and "condenser" in meanings:
        meanings.discard("steam")  # the cooling water of a steam condenser
    return frozenset(meanings if meanings & fluid_words() else meanings | of_the_unit)


def with_letters_read(headings: Sequence[Heading], thermometers: Sequence[Heading]) -> list[Heading]:
    """Give single letters the meanings that the thermometers' names, taken together, show them to have.

    The s of T_s_in is "secondary" if there is a T_p_in, and the s of T_q_s is "out" if there is a T_q_e.
    """
    ends = _end_letters([one for one in thermometers if not (one.end or one.pipe)])
    streams: dict[str, str] = {}
    read = [_with_end(one, ends) for one in thermometers]
    placed = [one for one in read if one.end or one.pipe] or read
    present = {letter for one in placed for letter in one.letters}
    for pair in word_lists()["stream_letters"]:
        if present.issuperset(pair["when"]) and streams.keys().isdisjoint(pair["when"]):
            streams = pair["means"] | streams
    known = set(thermometers)
    return [_with_meanings(_with_end(one, ends) if one in known else one, streams) for one in headings]


def _end_letters(thermometers: list[Heading]) -> dict[str, str]:
    """Return the first pair of letters in which alone two names differ, at their end."""
    endings: dict[object, set[str]] = {}
    for one in filter(lambda one: one.letters, thermometers):
        endings.setdefault((one.stream, one.words, one.letters[:-1]), set()).add(one.letters[-1])
    pairs = word_lists()["end_letters"]
    return next((pair for pair in pairs if any(found >= pair.keys() for found in endings.values())), {})


def _with_end(heading: Heading, ends: dict[str, str]) -> Heading:
    if heading.end or heading.pipe or not heading.letters or heading.letters[-1] not in ends:
        return heading
    return replace(heading.meaning_also(ends[heading.letters[-1]]), letters=heading.letters[:-1])


def _with_meanings(heading: Heading, means: dict[str, str]) -> Heading:
    meant = [means[letter] for letter in heading.letters if letter in means]
    others = tuple(letter for letter in heading.letters if letter not in means)
    return replace(heading.meaning_also(*meant), letters=others)
