"""A large R data frame of counts as sparse rows, with no text made for any zero."""

from array import array
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array

from microdart.readers import limits
from microdart.readers.formats.r_values import RValue
from microdart.readers.formats.sparse_row import SparseRow
from microdart.sheet.cells import cell_text

_FEWEST_CELLS = 100_000
_COLUMNS_TO_JUDGE_BY = 50


def is_plain(vector: RValue) -> bool:
    """Numbers that are no factor, date or code."""
    return vector.is_numeric and vector.node.attributes is None


def are_sparse(vectors: Sequence[RValue], height: int) -> bool:
    if height * len(vectors) < _FEWEST_CELLS or len(vectors) < _COLUMNS_TO_JUDGE_BY:
        return False
    some = vectors[:: len(vectors) // _COLUMNS_TO_JUDGE_BY]
    filled = sum(np.count_nonzero(each.numbers()) if is_plain(each) else height for each in some)
    return bool(2 * filled < height * len(some))


def sparse_rows(columns: Sequence[RValue | Sequence[str]], height: int) -> list[SparseRow]:
    """Each column is plain numbers, or text already."""
    places, numbers, texts = [], [], list[str]()
    for column in columns:
        if isinstance(column, RValue):
            values = column.numbers()
            places.append((values != 0).nonzero()[0].astype(np.int32))
            numbers.append(values[places[-1]])
        else:
            places.append(np.arange(height, dtype=np.int32))
            texts += column
    sizes = np.array([len(each) for each in places])
    limits.check_size(height, len(columns), int(sizes.sum()))
    # Each cell is the position of its spelling, and each distinct number is spelt once.
    numbers = [np.concatenate(numbers)]
    distinct = np.unique(numbers[0])
    is_number = np.repeat([isinstance(column, RValue) for column in columns], sizes)
    codes = np.empty(len(is_number), np.int32)
    codes[is_number] = np.searchsorted(distinct, numbers.pop())
    codes[~is_number] = len(distinct) + np.arange(len(texts))
    spellings = np.array([cell_text(number) for number in distinct] + texts, dtype=object)
    starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    by_row = csc_array((codes, np.concatenate(places), starts), (height, len(columns))).tocsr()
    return [
        SparseRow(
            len(columns),
            "0",
            array("i", by_row.indices[start:end].astype(np.intc).tobytes()),
            spellings[by_row.data[start:end]].tolist(),
        )
        for start, end in zip(by_row.indptr[:-1], by_row.indptr[1:], strict=True)
    ]
