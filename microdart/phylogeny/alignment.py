"""Multiple alignment. This is the only place that knows the aligner."""

import hashlib
import uuid
from collections.abc import Iterable
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path


def align(sequences: Iterable[str], cache: Path | None = None) -> dict[str, str]:
    """Each sequence with its gaps. The result depends on the set of sequences, not on their order.

    With `cache`, an alignment of the same set is read from that folder, or else left there.
    """
    ordered = tuple(sorted(set(sequences)))
    if cache is None:
        return dict(zip(ordered, _mafft(ordered), strict=True))
    file = cache / cache_name(ordered)
    rows = file.read_text(encoding="ascii", errors="replace").split() if file.is_file() else []
    if tuple(row.replace("-", "") for row in rows) != ordered or len({len(row) for row in rows}) != 1:
        rows = list(_mafft(ordered))
        cache.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{uuid.uuid4().hex}")  # runs side by side may share the folder
        draft.write_text("\n".join(rows) + "\n", encoding="ascii")
        draft.replace(file)
    return dict(zip(ordered, rows, strict=True))


def cache_name(sequences: Iterable[str]) -> str:
    """The file that holds this set's alignment in a cache."""
    content = "\n".join([version("pymafft"), *sorted(set(sequences))])
    return hashlib.sha256(content.encode()).hexdigest()[:20] + ".aln"


@lru_cache(maxsize=4)  # a loop over analyses of one study mostly meets the same sequences
def _mafft(sequences: tuple[str, ...]) -> tuple[str, ...]:
    if len(sequences) < 2:
        return sequences
    import pymafft

    aligned = pymafft.align(list(sequences), strategy="fftns2", seq_type="nuc", threads=1)
    return tuple(row.sequence.upper() for row in aligned)
