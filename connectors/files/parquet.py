"""Parquet files. Only the columns that are needed are read, and long texts are never unpacked in full."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from connectors.files.limits import check_packing, check_width, head_rows
from connectors.files.table import BATCH_ROWS, Cells, Table, as_text, squared

_LONGEST_TEXT = 300  # characters; no reading, time, flag or name is longer
_BUFFER = 1 << 16  # bytes; without one, a column's whole row group is fetched for its first rows


class ParquetTable(Table):
    """A Parquet file. A column of lists or of long documents shows as empty, and so is never read."""

    def __init__(self, path: Path) -> None:
        self.path, self.label = path, str(path)
        metadata = pyarrow.parquet.read_metadata(path)
        schema = metadata.schema.to_arrow_schema()
        self._names = schema.names
        check_width(self.label, len(self._names))
        self._unpacked = dict.fromkeys(self._names, 0)  # bytes in each column
        texts = set()
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                if (name := chunk.path_in_schema) in self._unpacked:
                    self._unpacked[name] += chunk.total_uncompressed_size
                    if chunk.physical_type == "BYTE_ARRAY" and "DELTA" not in "".join(chunk.encodings):
                        texts.add(name)
        # As a dictionary, a text that repeats is held once and not for each row.
        self._file = pyarrow.parquet.ParquetFile(
            path, metadata=metadata, read_dictionary=sorted(texts), pre_buffer=False, buffer_size=_BUFFER
        )
        most = 10 * _LONGEST_TEXT * max(metadata.num_rows, 1)
        plain = [
            one.name for one in schema if not pa.types.is_nested(one.type) and self._unpacked[one.name] < most
        ]
        first = next(self._file.iter_batches(head_rows(len(self._names)), columns=plain), None)
        shown = {name: _short(first[name]).to_pylist() for name in plain} if first else {}
        columns = [shown.get(name, [None] * len(first or ())) for name in self._names]
        self.head = squared(
            [self._names, *([as_text(cell) for cell in row] for row in zip(*columns, strict=True))]
        )

    def batches(self, columns: Sequence[int], skip: int) -> Iterator[Cells]:
        names, rows = [self._names[place] for place in columns], self._file.metadata.num_rows
        unpacked = sum(max(8 * rows, self._unpacked[name]) for name in names)
        check_packing(self.label, self.path.stat().st_size, unpacked)
        done = 0
        for batch in self._file.iter_batches(BATCH_ROWS, columns=names):
            cells = {place: _short(batch[self._names[place]]) for place in columns}
            yield Cells(done + 2, cells, (done := done + len(batch)) / rows)


def _short(column: pa.Array) -> pa.Array:
    """Return a column with a dictionary as a plain one, with its texts cut short."""
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        values = pc.utf8_slice_codeunits(values, 0, _LONGEST_TEXT)
    elif pa.types.is_binary(values.type):
        values = pc.binary_slice(values, 0, _LONGEST_TEXT)
    return values.take(column.indices)
