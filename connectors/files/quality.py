"""Reads a whole column of quality flags. What one flag means is in `connectors.quality`."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from connectors import quality
from connectors.files.findings import Findings
from connectors.files.options import setting
from connectors.files.table import Flags, distinct
from connectors.quality import Scheme

_MOST_FLAGS = 1000  # different ones that are counted


class QualityColumn:
    """One column of flags, read batch after batch.

    A column shows more than one message can: where its codes could mean either, the commoner of 0 and 1 is
    taken for good, with a note. A column that is not `certain` to hold flags, such as a pump's Status, is
    used in full only if its first cells (`head`) show that it does. Otherwise only plain faults count.
    """

    def __init__(self, heading: str, stated: tuple[str, ...], certain: bool, head: Iterable[str]) -> None:
        self.heading = heading
        counts = Counter(head)
        self._stated = stated if certain or any(quality.is_among(cell, stated) for cell in counts) else ()
        self._is_used = certain or bool(self._stated) or any(map(quality.is_plainly_good, counts))
        usual = quality.code_of(max(counts, key=counts.__getitem__, default="")) or 0
        self._is_used |= usual in (2, 3) and quality.scheme_of(heading, {usual: 1}) is Scheme.TWO_BITS
        self._is_mostly_blank = counts[""] >= counts.total() / 2  # so that any mark is an exception
        self._scheme: Scheme | None = None
        self._guessed: int | None = None  # the code that was taken for good, for lack of a better sign
        self._counts: Counter[str] = Counter()
        self._verdicts: dict[str, bool] = {}  # whether each flag seen is good

    def bad(self, cells: pa.Array, timed: Flags) -> Flags:
        """Return which rows are flagged bad. Rows without a time, such as footers, are not judged."""
        texts, which = distinct(cells)
        counts = dict(zip(texts, np.bincount(which[timed], minlength=len(texts)).tolist(), strict=True))
        if len(self._counts) < _MOST_FLAGS:
            self._counts += Counter(counts)
        if self._is_used:
            self._settle_scheme(counts)
            verdicts = [quality.is_good(self.heading, text, self._stated, self._scheme) for text in texts]
        else:
            verdicts = [not self._is_fault(text) for text in texts]
        self._verdicts |= {
            text: good for text, good in zip(texts, verdicts, strict=True) if text in self._counts
        }
        return ~np.array(verdicts, dtype=bool)[which] & timed

    def doubt(self) -> str | None:
        """Return why the file cannot be read, if no flag that it has is known to mean good."""
        filled = {flag: count for flag, count in self._counts.most_common() if not quality.is_blank(flag)}
        if not self._is_used or self._stated or any(self._verdicts[flag] for flag in filled):
            return None
        unknown = [flag for flag in filled if quality.verdict_on_word(flag) is not False]
        if not unknown or sum(filled.values()) <= self._counts.total() / 2:  # then a blank is what means good
            return None
        return (
            f"no flag under '{self.heading}' is known to mean good, so most samples would be left out. "
            f"If '{unknown[0]}' means good, {setting('good_quality', unknown[0])}"
        )

    def report(self, label: str, findings: Findings) -> None:
        """Note a guess at the scheme, or a column that may hold flags and was not used."""
        cure = setting("good_quality", "FLAG")
        if self._guessed is not None:
            findings.note(
                label,
                f"{self._guessed} under '{self.heading}' was taken to mean good. If it does not, {cure}",
            )
        passed = [flag.strip() for flag, _ in self._counts.most_common() if self._verdicts[flag]]
        if not self._is_used and len(passed) > 1:
            shown = ", ".join(f"'{flag}'" for flag in passed[:6])
            findings.note(
                label,
                f"'{self.heading}' may flag bad samples ({shown}), but was not used. If it does, name what "
                f"means good: {cure}",
            )

    def _is_fault(self, flag: str) -> bool:
        is_word = quality.code_of(flag) is None and not quality.is_blank(flag)
        is_mark = is_word and not (quality.verdict_on_word(flag) or quality.is_state(flag))
        return quality.is_plainly_bad(self.heading, flag) or (self._is_mostly_blank and is_mark)

    def _settle_scheme(self, counts: dict[str, int]) -> None:
        """Choose the scheme from the first batch that has numbers."""
        if self._scheme or self._stated:
            return
        codes: Counter[int] = Counter()
        for flag, count in counts.items():
            if (code := quality.code_of(flag)) is not None and not flag.strip().isalpha():
                codes[code] += count
        if not codes:
            return
        self._scheme = quality.scheme_of(self.heading, codes)
        # In a column headed QC, codes that never pass 1 are a yes-or-no flag.
        if self._scheme is None or (self._scheme is Scheme.TWO_BITS and max(codes) < 2):
            self._guessed = int(max(codes, key=lambda code: (codes[code], code)) == 1)
            self._scheme = Scheme.ONE if self._guessed else Scheme.ZERO
