"""Taxonomy, from columns of ranks or from lineage strings, as clean names under standard ranks."""

import re
from collections.abc import Callable, Collection

import pandas as pd

from microdart.messages import InputError, Note, preview
from microdart.readers import headers
from microdart.readers.contents import Table, refuse_duplicates
from microdart.readers.headers import RANKS
from microdart.sheet.cells import is_missing, is_number, mostly_sequences

# Greengenes and SILVA 138 (g__), older SILVA (D_5__), and SINTAX (g:).
_PREFIX = re.compile(r"(?P<letter>sk|[dkpcofgst])(?:__|:)|D_(?P<depth>\d\d?)__|__", re.I)
_CONFIDENCE = re.compile(r"\(\d+(\.\d+)?\)$")
_RANK_OF_LETTER = {rank[0]: rank for rank in RANKS} | {"d": "domain", "sk": "domain", "t": "strain"}
_UNKNOWN = {"unassigned", "unclassified", "unknown", "unidentified", "none", "null", "root"}
_EXTRA_RANK = re.compile(
    r"(sub|super|infra)(kingdom|phylum|class|order|family|genus|species|group|division)|division|strain"
)
_KINGDOMS = {"Bacteria", "Archaea", "Fungi", "Eukaryota"}
_ROWS_TO_JUDGE_BY = 200

Lineage = dict[str, str]  # rank -> name


def holds_taxonomy(table: Table) -> bool:
    # One rank is not enough: a sample sheet may have a column "class" or "family".
    ranks = _rank_positions(table)
    has_ranks = len(ranks) > 1 or (bool(ranks) and len(table.header) == 2)
    return has_ranks or _lineage_position(table) is not None or bool(_unnamed_ranks(table))


def read_taxonomy(
    table: Table, count_matches: Callable[[Collection[str]], int]
) -> tuple[pd.DataFrame, list[Note]]:
    """Indexed by the column of which `count_matches` is highest."""
    notes: list[Note] = []
    ranks, lineage_at = _rank_positions(table), _lineage_position(table)
    if lineage_at is not None and ";" in table.header[lineage_at]:  # there is no header
        table = Table([""] * len(table.header), [table.header, *table.rows])
    if not ranks and lineage_at is None:
        ranks = _unnamed_ranks(table)
        if not ranks:
            raise InputError(
                f"it does not seem to be a taxonomy: it has {preview(filter(None, table.header), 6)}. "
                'It needs columns of ranks (Kingdom, Phylum, ...), or lineages in a column "Taxon".'
            )
        if _clean(table.header[ranks[0]]) in _KINGDOMS:  # there is no header
            table = Table([""] * len(table.header), [table.header, *table.rows])
    keys = [at for at in range(len(table.header)) if at not in ranks and at != lineage_at]
    keys = [at for at in keys if not headers.names_confidence(table.header[at])]
    if not keys or not table.rows:
        raise InputError(f"the taxonomy has no {'column of ASV IDs or sequences' if table.rows else 'rows'}.")
    # Row numbers come last among equals.
    id_at = keys[0]
    if len(keys) > 1:
        id_at = max(
            keys, key=lambda at: (count_matches(table.column(at)), at > 0 or not table.has_row_numbers())
        )
    ids = table.column(id_at)
    refuse_duplicates(ids, "ASV IDs")
    if lineage_at is not None and len(ranks) < 2:
        lineage_of = {text: _split_lineage(text) for text in set(table.column(lineage_at))}
        lineages = [lineage_of[text] for text in table.column(lineage_at)]
        found = {rank for lineage in lineage_of.values() for rank, name in lineage.items() if name}
        order = [*RANKS, *sorted(found - set(RANKS), key=lambda rank: (len(rank), rank))]
        columns = {rank: [lineage.get(rank, "") for lineage in lineages] for rank in order}
    else:
        columns = _rank_columns(table, ranks, notes)
    return pd.DataFrame(columns, index=pd.Index(ids, dtype=object), dtype=object), notes


def _rank_positions(table: Table) -> list[int]:
    def is_rank(name: str) -> bool:
        bare = re.sub(r"\.+\d+$|_exact$", "", name)  # Species.1 from R, Species_exact from ampliseq
        return bool(
            headers.rank_of(bare) or headers.is_numbered_rank(name) or _EXTRA_RANK.fullmatch(bare.lower())
        )

    return [at for at, name in enumerate(table.header) if is_rank(name) and not _is_numeric(table, at)]


def _start(table: Table, at: int) -> list[str]:
    return [row[at] for row in table.rows[:_ROWS_TO_JUDGE_BY] if not is_missing(row[at])]


def _is_numeric(table: Table, at: int) -> bool:
    cells = _start(table, at)
    return bool(cells) and all(map(is_number, cells))


def _lineage_position(table: Table) -> int | None:
    for at, name in enumerate(table.header):
        if headers.names_lineage(name) and not _is_numeric(table, at):
            return at
    for at in range(1, len(table.header)):
        if len(table.header) < 6:
            cells = _start(table, at)
            if 2 * sum(cell.count(";") > 1 or cell.count("__") > 1 for cell in cells) > len(cells):
                return at
    return None


def _unnamed_ranks(table: Table) -> list[int]:
    """Columns such as V1 to V6 are ranks if the first of them names kingdoms."""
    for at in range(1, min(len(table.header), 3)):
        if _KINGDOMS.intersection(map(_clean, _start(table, at))):
            return [
                each
                for each in range(at, len(table.header))
                if not _is_numeric(table, each) and not mostly_sequences(_start(table, each))
            ]
    return []


def _clean(cell: str) -> str:
    prefix = _PREFIX.match(cell)
    name = _CONFIDENCE.sub("", cell[prefix.end() :] if prefix else cell).strip(' "')
    return "" if is_missing(name) or name.casefold() in _UNKNOWN else name


def _rank_at(depth: int) -> str:
    return RANKS[depth] if depth < len(RANKS) else f"rank{depth + 1}"


def _split_lineage(text: str) -> Lineage:
    separator = (
        ";" if ";" in text else "|" if "|" in text else "," if re.search(r", ?\w(__|:)", text) else ";"
    )
    pieces = [piece.strip() for piece in text.split(separator)]
    lineage: Lineage = {}
    for depth, piece in enumerate(pieces[pieces[0].lower() in ("root", "r__root") :]):
        prefix = _PREFIX.match(piece)
        if prefix and prefix["letter"]:
            rank = _RANK_OF_LETTER[prefix["letter"].lower()]
        else:
            rank = _rank_at(int(prefix["depth"]) if prefix and prefix["depth"] else depth)
        lineage[rank] = lineage.get(rank) or _clean(piece)
    if domain := lineage.pop("domain", ""):
        lineage["kingdom"] = domain
    return lineage


def _rank_columns(table: Table, ranks: list[int], notes: list[Note]) -> dict[str, list[str]]:
    named = {at: re.sub(r"\.+\d+$|_exact$", "", table.header[at]) for at in ranks}
    if not any(map(headers.rank_of, named.values())):
        if all(map(headers.is_numbered_rank, named.values())):
            ranks = sorted(ranks, key=lambda at: int(re.sub(r"\D", "", named[at])))
        named = {at: _rank_at(depth) for depth, at in enumerate(ranks)}
        notes.append(Note("The taxonomy does not name its ranks; they were taken to run from kingdom down."))
    columns: dict[str, list[str]] = {}
    repeated = []
    # Domain sorts before Kingdom, and Species before Species_exact, whatever their order in the file.
    for at in sorted(named, key=lambda at: table.header[at].lower()):
        rank = headers.rank_of(named[at]) or named[at].lower()
        name_of = {cell: _clean(cell) for cell in set(table.column(at))}
        names = [name_of[cell] for cell in table.column(at)]
        if rank in columns:
            repeated.append(rank)
            names = [first or second for first, second in zip(columns[rank], names, strict=True)]
        columns[rank] = names
    if repeated:
        notes.append(
            Note(
                f"The taxonomy has more than one column for {' and '.join(sorted(set(repeated)))}; "
                "later ones only fill the gaps of the first."
            )
        )
    in_file = dict.fromkeys(headers.rank_of(name) or name.lower() for name in named.values())
    order = [rank for rank in RANKS if rank in columns] if set(columns) <= set(RANKS) else list(in_file)
    return {rank: columns[rank] for rank in order}
