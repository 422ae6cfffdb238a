"""A linear programme whose columns know their time step, and a builder for one."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    `step` is each column's time step, or -1 if it spans the horizon. Columns with the same `unit` are one quantity
    at different steps.
    """

    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    step: np.ndarray
    unit: np.ndarray
    offset: float = 0.0
    unit_names: np.ndarray | None = None
    """They let a solve start from that of an LP with other units."""


class ProgramBuilder:
    """Collects columns and rows in blocks of shape (steps, units), and hands out their indices in that shape."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self._columns: list[list[np.ndarray]] = []
        self._rows: list[list[np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []
        self._units = 0
        self._row_count = 0

    def columns(self, units: int, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> np.ndarray:
        step, unit = np.indices((self.steps, units), dtype=np.int32)
        first = self._units * self.steps
        self._columns.append(_flat(step, unit + self._units, lower, upper, cost))
        self._units += units
        return first + step * units + unit

    def rows(self, units: int, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        index = self._row_count + np.arange(self.steps * units, dtype=np.int32).reshape(self.steps, units)
        self._rows.append(_flat(index, lower, upper)[1:])
        self._row_count += index.size
        return index

    def add(self, rows: np.ndarray, columns: np.ndarray, coefficient: ArrayLike) -> None:
        self._entries.append(_flat(rows, columns, coefficient))

    def build(self) -> LinearProgram:
        """Call once: the blocks are dropped, as they take as much memory as the result."""
        step, unit, lower, upper, cost = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        self._columns, self._rows, self._entries = [], [], []
        matrix = sp.csr_array((value.astype(float), (row, column)), shape=(self._row_count, len(step)))
        matrix.eliminate_zeros()
        row_lower, row_upper, cost, lower, upper = (
            each.astype(float) for each in (row_lower, row_upper, cost, lower, upper)
        )
        return LinearProgram(matrix, row_lower, row_upper, cost, lower, upper, step, unit)


def _flat(*arrays: ArrayLike) -> list[np.ndarray]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]
