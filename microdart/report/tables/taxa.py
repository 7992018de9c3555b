"""The genera and families beside the ASVs: their table, and how each relates to its own ASVs."""

import numpy as np
import pandas as pd

from microdart.findings import Findings
from microdart.report.tables.results import results_table

_OF_ASVS_ONLY = ("asv_id", "sequence", "survives_")


def taxa_table(findings: Findings) -> pd.DataFrame:
    """taxa.tsv: by rank, then as results.tsv."""
    parts = [_of_rank(findings, taxa) for taxa in findings.higher_ranks]
    if not parts:
        columns = ["rank", "taxon", "n_asvs", *_shared_columns(findings).columns, "tested_asvs"]
        return pd.DataFrame(columns=columns).astype({"called": bool})
    table = pd.concat(parts, ignore_index=True)
    return table.fillna(dict.fromkeys(findings.higher_ranks[0].ranks, ""))


def _of_rank(findings: Findings, taxa: Findings) -> pd.DataFrame:
    catalog, table = taxa.selection.catalog, _shared_columns(taxa)
    repeats = len(table) // len(taxa.asvs)
    seen = findings.selection.catalog.counts[findings.selection.model.samples.rows].sum(axis=0) > 0
    assert catalog.row_of is not None
    sizes = np.bincount(catalog.row_of[seen], minlength=len(catalog.ids))[taxa.rows]
    tested = findings.asvs["asv_id"].groupby(findings.places_in(taxa)).agg(", ".join)
    table.insert(0, "rank", taxa.noun.one)
    table.insert(1, "taxon", np.tile(taxa.asvs["asv_id"], repeats))
    table.insert(2, "n_asvs", np.tile(sizes, repeats))
    return table.assign(tested_asvs=np.tile(tested.reindex(range(len(sizes)), fill_value=""), repeats))


def _shared_columns(findings: Findings) -> pd.DataFrame:
    table = results_table(findings)
    return table[[name for name in table.columns if not name.startswith(_OF_ASVS_ONLY)]].copy()
