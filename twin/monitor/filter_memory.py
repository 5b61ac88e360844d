"""The state of one unit's filters, kept in one piece so that it is saved and lent with one copy."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from twin.arrays import Array
from twin.monitor.memory import Memory

_ROOM = 2048  # numbers, for a fresh start; the filters of a unit with six tags hold about 600


@dataclass(eq=False)
class Layout:
    """Where each array lies among the numbers. Memories that are laid out alike share one."""

    places: dict[str, slice]


@lru_cache(maxsize=1024)
def _layout_of(keys: tuple[str, ...], sizes: tuple[int, ...]) -> Layout:
    spans = pairwise(accumulate(sizes, initial=0))
    return Layout({key: slice(*span) for key, span in zip(keys, spans, strict=True)})


class FilterMemory(Memory):
    """A memory whose arrays are all views of one buffer.

    If an array does not fit, as when a release adds one, they are kept apart until the next start, which
    costs only speed.
    """

    def __init__(self, name: str, saved: Mapping[str, bytes]) -> None:
        super().__init__(name, saved, always_changing=True)
        loaded, self._arrays = self._arrays, {}
        self._room: Array | None = np.empty(sum(values.size for values in loaded.values()) or _ROOM)
        self._used = 0
        self._layout: Layout | None = None
        for key, values in loaded.items():
            self.put(key, values)

    def put(self, key: str, values: Array) -> None:
        end, self._layout = self._used + values.size, None
        if self._room is None or end > len(self._room) or key in self._arrays:
            self._room = None
        else:
            place = self._room[self._used : end].reshape(values.shape)
            place[...], values, self._used = values, place, end
        super().put(key, values)

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            self._layout = _layout_of(tuple(self._arrays), tuple(one.size for one in self._arrays.values()))
        return self._layout

    def numbers(self) -> Array:
        """Return all the arrays end to end. The caller must not change them."""
        if self._room is None:
            return np.concatenate([*self._arrays.values()], axis=None)
        return self._room[: self._used]

    def set_numbers(self, numbers: Array) -> None:
        """Overwrite all the arrays with numbers in the order that `numbers` gives."""
        if self._room is None:
            for key, place in self.layout.places.items():
                self._arrays[key].flat[:] = numbers[place]
        else:
            self._room[: self._used] = numbers

    def _bytes_of(self, arrays: dict[str, Array]) -> bytes:
        return self.numbers().tobytes()
