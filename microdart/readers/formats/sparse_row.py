"""A long row of text cells that are mostly zero, as in a count table, without a place for each zero."""

from __future__ import annotations

import sys
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

_SHORTEST = 100  # shorter rows gain too little
_ZEROS = ("0", "0.0")


@dataclass(frozen=True, slots=True)
class SparseRow(Sequence[str]):
    length: int
    zero: str  # as it was spelt
    positions: array[int]  # of the other cells, rising
    cells: list[str]

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            dense = [self.zero] * self.length
            for position, cell in zip(self.positions, self.cells, strict=True):
                dense[position] = cell
            return dense[index]
        position = range(self.length)[index]
        at = bisect_left(self.positions, position)
        return self.cells[at] if at < len(self.cells) and self.positions[at] == position else self.zero

    def count(self, value: Any) -> int:
        return self.cells.count(value) + (self.length - len(self.cells)) * (value == self.zero)


def trimmed(row: list[str]) -> Sequence[str]:
    """The cells without spaces around them, in the smaller of the two forms."""
    if len(row) >= _SHORTEST:
        for zero in _ZEROS:
            if zero in row[-20:] and 2 * row.count(zero) > len(row):
                positions = array("i", [at for at, cell in enumerate(row) if cell != zero])
                return SparseRow(len(row), zero, positions, _shared([row[at] for at in positions]))
    return _shared(row)


def unlike_zero(row: Sequence[str]) -> tuple[Sequence[int], Sequence[str]]:
    """Positions and cells that include all of a row's nonzero ones."""
    return (row.positions, row.cells) if isinstance(row, SparseRow) else (range(len(row)), row)


def _shared(cells: list[str]) -> list[str]:
    return list(map(sys.intern, map(str.strip, cells)))  # so that a million "12" are one object
