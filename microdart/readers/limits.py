"""Bounds on what is read. They lie above real studies, and stop a damaged file from filling memory."""

from microdart.messages import InputError

MOST_BYTES = 2 * 1024**3  # of a file, and of what it unpacks to
MOST_CELLS = 200_000_000  # of a table that is stored cell by cell, and the nonzero ones of a sparse table
MOST_IDS = 2_000_000  # on either side of a table

HOW_TO_FILTER = (
    "Drop rare ASVs first (prune_taxa in phyloseq, or qiime feature-table filter-features), "
    "and save only the objects of the study."
)


def check_bytes(size: int, verb: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"it {verb} more than the limit of {MOST_BYTES / 1024**3:.3g} GB. {HOW_TO_FILTER}")


def check_size(rows: int, columns: int, cells: int) -> None:
    if max(rows, columns) > MOST_IDS or cells > MOST_CELLS:
        raise InputError(
            f"it holds a table of {rows:,} × {columns:,} or more, past the limit of {MOST_IDS:,} rows or "
            f"columns and {MOST_CELLS:,} stored cells. {HOW_TO_FILTER}"
        )
