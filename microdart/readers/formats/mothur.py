"""mothur's count table in its compressed form, which lists the samples that have each sequence."""

import numpy as np
from scipy.sparse import coo_array

from microdart.readers import limits
from microdart.readers.contents import Matrix, Part
from microdart.readers.formats.files import damaged

COMPRESSED = "#Compressed Format"


def read_compressed_counts(text: str) -> Part:
    """A row is a name, a total, and pairs such as `2,17`: the second sample has 17 reads."""
    try:
        header, *rows = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
        samples, places, counts = header[2:], [], []
        for at, (_, total, *cells) in enumerate(rows):
            pairs = [tuple(map(int, cell.split(","))) for cell in cells]
            places += [(at, sample - 1) for sample, _ in pairs]
            counts += [count for _, count in pairs]
            if sum(count for _, count in pairs) != int(total):
                raise ValueError("a row does not sum to its total")
        values = coo_array((np.array(counts, float), tuple(np.transpose(places))), (len(rows), len(samples)))
    except (ValueError, TypeError, OverflowError):
        raise damaged("a compressed count table of mothur") from None
    limits.check_size(len(rows), len(samples), values.nnz)
    return Part(
        Matrix(values, [row[0] for row in rows], samples, "rows"), "mothur count table", role="counts"
    )
