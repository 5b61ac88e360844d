"""Columns of numbers as the store keeps them: four bytes each, a row after a row, NaN for unknown."""

import numpy as np

from twin.arrays import Array

NUMBER = np.dtype("<f4")
_LARGEST = float(np.finfo(NUMBER).max)


def matrix_of(columns: dict[str, Array], rows: int) -> np.ndarray:
    """Return the columns side by side, a line for each row. What four bytes cannot hold becomes NaN."""
    table = np.concatenate([*columns.values()] or [np.empty(0)], dtype=np.float64)
    table[np.abs(table) > _LARGEST] = np.nan
    return np.ascontiguousarray(table.reshape(len(columns), rows).T, dtype=NUMBER)


def join_columns(tables: list[tuple[tuple[str, ...], np.ndarray]]) -> dict[str, Array]:
    """Join matrices, each with its column names, end to end. A column that one lacks is NaN there."""
    rows = sum(len(matrix) for _, matrix in tables)
    names = dict.fromkeys(name for layout, _ in tables for name in layout)
    columns = {name: np.full(rows, np.nan) for name in names}
    start = 0
    for layout, matrix in tables:
        for name, values in zip(layout, matrix.T, strict=True):
            columns[name][start : start + len(matrix)] = values
        start += len(matrix)
    return columns
