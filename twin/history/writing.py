"""Writes results and events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from twin.arrays import Array
from twin.monitor.records import Event, Labels, Results
from twin.spreadsheet import csv_cell

EVENT_COLUMNS = ("time", "exchanger", "event", "change", "priority", "cause", "tag", "message")
_LEADING_TEXTS = ("exchanger", "state", "reason")
_TEXT = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class ResultsFormat:
    """The same for every exchanger of a replay."""

    kind: str  # csv or parquet
    numbers: tuple[str, ...]
    subsecond: bool  # all times are written alike, since readers take the format from the first

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(
            [
                ("time", pa.timestamp("ms", "UTC")),
                *((name, _TEXT) for name in _LEADING_TEXTS),
                *((name, pa.float64()) for name in self.numbers),
                ("note", _TEXT),
            ]
        )

    def batch(self, name: str, results: Results) -> pa.RecordBatch:
        count = len(results.time)
        labels = {"exchanger": Labels(np.zeros(count, dtype=np.int32), [name]), **results.labels}
        columns = {"time": pa.array(_milliseconds(results.time), pa.timestamp("ms", "UTC"))}
        columns |= {key: _texts(texts) for key, texts in labels.items()}
        columns |= {key: pa.array(values, from_pandas=True) for key, values in results.values.items()}
        schema = self.schema
        return pa.record_batch(
            [
                columns[field.name] if field.name in columns else pa.nulls(count, field.type)
                for field in schema
            ],
            schema,
        )


def _milliseconds(time: Array) -> np.ndarray:
    return np.round(time * 1000).astype(np.int64)


def _texts(labels: Labels) -> pa.Array:
    empty = np.array([not name for name in labels.names], dtype=bool)[labels.codes]
    codes = pa.array(labels.codes.astype(np.int32), mask=empty)
    return pa.DictionaryArray.from_arrays(codes, pa.array(labels.names, pa.string()))


def iso_times(milliseconds: pa.Array, subsecond: bool) -> pa.Array:
    moments = milliseconds.cast(pa.int64()).cast(pa.timestamp("ms"))
    text = (moments if subsecond else moments.cast(pa.timestamp("s"), safe=False)).cast(pa.string())
    return pc.binary_join_element_wise(pc.binary_replace_slice(text, 10, 11, "T"), "Z", "")


def iso_time(time: float, subsecond: bool = False) -> str:
    return iso_times(pa.array([round(time * 1000)]), subsecond)[0].as_py()


def _csv_lines(batch: pa.RecordBatch, subsecond: bool) -> pa.Buffer:
    cells = [iso_times(batch["time"], subsecond)]
    for column in batch.columns[1:]:
        if pa.types.is_dictionary(column.type):
            texts = pa.array([csv_cell(text) for text in column.dictionary.to_pylist()], pa.string())
            cells.append(texts.take(column.indices))
        else:
            # Seven digits are more than any instrument has, and half the size of seventeen.
            cells.append(column.cast(pa.float32(), safe=False).cast(pa.string()))
    cells[-1] = pc.binary_join_element_wise(cells[-1].fill_null(""), "\n", "")
    lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
    return lines.buffers()[2].slice(0, pc.sum(pc.binary_length(lines)).as_py() or 0)


class ResultsFile:
    """Results in their final form, or one exchanger's part, which `append` then takes cheaply."""

    def __init__(self, path: Path, form: ResultsFormat, is_part: bool = False) -> None:
        self._form = form
        self._stream = path.open("wb")
        self._arrow = None
        if form.kind == "csv":
            self._stream.write(b"" if is_part else f"{','.join(form.schema.names)}\n".encode())
        elif is_part:
            self._arrow = pa.ipc.new_stream(self._stream, form.schema)
        else:
            import pyarrow.parquet

            self._arrow = pyarrow.parquet.ParquetWriter(
                self._stream,
                form.schema,
                use_dictionary=[*_LEADING_TEXTS, "note"],
                write_statistics=["time", "exchanger"],
                # Measured numbers hardly compress, and trying costs as much as the rest of the writing.
                compression={
                    name: "none" if name in form.numbers else "snappy" for name in form.schema.names
                },
                store_schema=False,
            )

    def write(self, name: str, results: Results) -> None:
        if not len(results.time):
            return
        batch = self._form.batch(name, results)
        if self._arrow is None:
            self._stream.write(_csv_lines(batch, self._form.subsecond))
        else:
            self._arrow.write_batch(batch)

    def append(self, part: Path) -> None:
        with part.open("rb") as stream:
            if self._arrow is None:
                self._stream.writelines(iter(lambda: stream.read(1 << 20), b""))
            else:
                for batch in pa.ipc.open_stream(stream):
                    self._arrow.write_batch(batch)

    def close(self) -> None:
        with self._stream:
            if self._arrow is not None:
                self._arrow.close()


def write_events(path: Path, events: Iterable[Event], subsecond: bool) -> None:
    """Write events.csv, in order of time."""
    ordered: Sequence[Event] = sorted(events, key=lambda event: event.time)
    times = iso_times(pa.array([round(event.time * 1000) for event in ordered], pa.int64()), subsecond)
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(EVENT_COLUMNS) + "\n")
        for time, event in zip(times.to_pylist(), ordered, strict=True):
            stream.write(
                ",".join([time, *(csv_cell(getattr(event, key)) for key in EVENT_COLUMNS[1:])]) + "\n"
            )
