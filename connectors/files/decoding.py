"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Collection
from typing import IO

from connectors.words import fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1251",
    "cp1250",
    "cp866",
    "cp850",
    "koi8-r",
    "cp1254",
    "gb18030",
    "cp932",
    "cp949",
    "mac-roman",
)
_DEGREES = re.compile(r"[°ºﾟ][CFС]\b|℃")
# Time, date, temperature and flow in Chinese, Japanese and Korean. Only the right code page spells one.
_EASTERN_WORD = re.compile("时间|時間|時刻|日期|日付|日時|温度|流量|시간|온도")
_SAMPLE_BYTES = 1 << 18


def detect_encoding(stream: IO[bytes], wanted: Collection[str], stated: str | None) -> str:
    """Return a text file's encoding: by its byte-order mark, else as stated, else by its bytes.

    Among code pages, the one is chosen that spells the wanted names, or else a common word or a degree sign.
    """
    sample = stream.read(_SAMPLE_BYTES)
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    if stated:
        return stated
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    while sample.isascii():
        if not (sample := stream.read(_SAMPLE_BYTES)):
            return "utf-8"
    sample += stream.readline(1024)
    # A few damaged bytes do not make UTF-8 something else.
    text = sample.decode("utf-8", "replace")
    if text.count("\ufffd") < len(re.findall("[\x80-\ufffc]", text)) / 2:
        return "utf-8"
    return _code_page(sample, wanted)


def _code_page(sample: bytes, wanted: Collection[str]) -> str:
    accented = [fold(name) for name in wanted if not name.isascii()]

    def sense(encoding: str) -> tuple[int, bool, bool]:
        text = sample[:32768].decode(encoding, "replace")
        folded = fold(text) if accented else ""
        return (
            sum(name in folded for name in accented),
            bool(_EASTERN_WORD.search(text)),
            bool(_DEGREES.search(text)),
        )

    # Cyrillic words are all high bytes; in Western ones an accent stands among plain letters.
    in_words = sum(map(len, re.findall(rb"[\xc0-\xff]{2,}|\xb0\xd1", sample)))
    among_latin = len(re.findall(rb"[a-z][\xc0-\xff]|[\xc0-\xff][a-z]", sample))
    likeliest = "cp1251" if in_words > 2 * among_latin else "cp1252"
    return max((likeliest, *_CODE_PAGES), key=sense)
