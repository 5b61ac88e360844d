"""Loads `words.yaml`, and looks up words, phrases and compounds in it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from ruamel.yaml import YAML

Meanings = frozenset[str]

_LONGEST_ENDING = 5  # letters that a star stands for
_LONGEST_WORD = 60  # letters. A longer run of them is not taken apart
_SHORTEST_SURE_PART = 5  # letters. A known part this long is no accident, even beside an unknown one
_JOINTS = ("s", "n", "en")  # between the parts of a German compound
# Of the words of two letters, only these are parts of compounds. The others would be found everywhere.
_SHORT_PARTS = frozenset({"in", "ol", "vl", "rl", "cw", "hw", "fw", "hx", "dp", "вх"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
IDEOGRAPHS = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"


@dataclass(frozen=True)
class Fluid:
    written: Any  # as the plant file has it
    cp: float  # J/(kg K)
    density: float  # kg/m3


@cache
def word_lists() -> dict[str, Any]:
    """Return the content of `words.yaml`."""
    return YAML(typ="safe").load(files(__package__).joinpath("words.yaml").read_text("utf-8"))


@cache
def fluids() -> dict[str, Fluid]:
    return {name: Fluid(**keys) for name, keys in word_lists()["fluids"].items()}


def plain(word: str) -> str:
    """Return a word in lower case and without accents."""
    letters = unicodedata.normalize("NFD", word.casefold().replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


@cache
def _entries() -> dict[tuple[str, ...], Meanings]:
    """Return the meanings by phrase. A phrase is a tuple of one or more words, with their stars."""
    entries = {}
    for meanings, languages in word_lists()["words"].items():
        for phrase in ",".join(languages.values()).split(","):
            for spelling in (phrase, phrase.translate(_UMLAUTS)):
                entries[tuple(plain(spelling).split())] = frozenset(meanings.split())
    return entries


@cache
def _phrases() -> dict[str, list[tuple[str, ...]]]:
    """Return the phrases of several words by their first word, the longest first."""
    phrases: dict[str, list[tuple[str, ...]]] = {}
    for phrase in sorted(_entries(), key=len, reverse=True):
        if len(phrase) > 1:
            phrases.setdefault(phrase[0], []).append(phrase)
    return phrases


def _spellings(word: str) -> list[str]:
    """Return the ways in which `words.yaml` could list a word: as it is, or as a stem with a star."""
    shortest = max(len(word) - _LONGEST_ENDING, 1)
    return [word, *(f"{word[:length]}*" for length in range(len(word), shortest - 1, -1))]


@lru_cache(maxsize=65536)
def meanings_of(word: str) -> Meanings | None:
    entries = _entries()
    return next((entries[spelling,] for spelling in _spellings(word) if (spelling,) in entries), None)


def phrase_at(words: Sequence[str], start: int) -> tuple[int, Meanings] | None:
    """Return the number of words and the meanings of the phrase that starts at this word, if one does."""
    for first in _spellings(words[start]):
        for phrase in _phrases().get(first, ()):
            found = words[start : start + len(phrase)]
            if len(found) == len(phrase) and all(
                listed in _spellings(word) for listed, word in zip(phrase, found, strict=True)
            ):
                return len(phrase), _entries()[phrase]
    return None


@lru_cache(maxsize=65536)
def parts_of(word: str) -> tuple[str, ...]:
    """Take a compound apart, such as hotout, tcin or kuhlwassereintritt. Any other word comes back whole."""
    if len(word) > _LONGEST_WORD or meanings_of(word):
        return (word,)
    if re.match(f"[{IDEOGRAPHS}]", word):
        return _ideograph_parts(word)
    if parts := _known_parts(word):
        return parts
    if word[0] in word_lists()["first_letters"] or word[0] == "т":
        if parts := _known_parts(word[1:]):
            return (word[0], *parts)
        if word[0] == "t" and word[2:] in ("in", "out", "i", "o"):  # the second letter is the stream's
            return (word[0], word[1], word[2:])
    for cut in range(3, len(word) - _SHORTEST_SURE_PART + 1):  # an unknown fluid, as in Maischeeintritt
        if (parts := _known_parts(word[cut:])) and len(parts[0]) >= _SHORTEST_SURE_PART:
            return (word[:cut], *parts)
    return (word,)


@lru_cache(maxsize=65536)
def _known_parts(word: str) -> tuple[str, ...] | None:
    """Return the known words that make up all of this one, trying the longest first part first."""
    if _is_part(word) or (len(word) >= _SHORTEST_SURE_PART and meanings_of(word)):
        return (word,)
    for cut in range(len(word) - 2, 1, -1):
        head, tail = word[:cut], word[cut:]
        if _is_part(head):
            joints = _JOINTS if len(head) >= _SHORTEST_SURE_PART else ()
            for rest in (tail, *(tail[len(joint) :] for joint in joints if tail.startswith(joint))):
                if parts := _known_parts(rest):
                    return (head, *parts)
    return None


def _is_part(word: str) -> bool:
    is_listed = (word,) in _entries() or (f"{word}*",) in _entries()
    return is_listed and (len(word) > 2 or word in _SHORT_PARTS)


def _ideograph_parts(text: str) -> tuple[str, ...]:
    """Cut Chinese, Japanese or Korean, which has no spaces, into the longest known words from the left."""
    parts = []
    while text:
        length = next((length for length in range(len(text), 0, -1) if (text[:length],) in _entries()), 1)
        parts.append(text[:length])
        text = text[length:]
    return tuple(parts)
