"""Which of the tested rows the blanks speak against, and where the reads went."""

import numpy as np
import pandas as pd

from microdart.messages import sentence_case
from microdart.prepare.selection import Selection

_EVIDENCE = ["in_blanks", "blanks", "share_in_blanks", "in_samples", "samples", "share_in_samples", "p_value"]


def likely_contaminants(selection: Selection, rows: np.ndarray) -> np.ndarray:
    """For these rows of the catalog. A taxon is one if most of its reads are those of contaminants."""
    cleaning, study = selection.cleaning, selection.cleaning.study
    suspects = cleaning.members(cleaning.is_contaminant)
    if not suspects:
        return np.zeros(len(rows), dtype=bool)
    reads = dict(zip(study.asv_ids, study.counts[selection.model.samples.rows].sum(axis=0), strict=True))
    members = (selection.catalog.members[row] for row in rows)
    return np.array([sum(reads[n] if n in suspects else -reads[n] for n in names) > 0 for names in members])


def blank_evidence(selection: Selection) -> pd.DataFrame:
    """A row for each ASV that is in a blank; the contaminants first, and among them the most abundant."""
    whole = selection.cleaning.whole
    table = selection.cleaning.evidence.reindex(columns=["contaminant", *_EVIDENCE])
    table = table.sort_values("contaminant", ascending=False, kind="stable")
    asvs = table.index.to_numpy(dtype=int)
    table = pd.concat([whole.lineages.iloc[asvs], table], axis=1).reset_index(drop=True)
    table.insert(0, "asv_id", whole.ids[asvs])
    return table.assign(sequence=whole.sequences[asvs])


def read_flow(selection: Selection, rows: np.ndarray) -> pd.DataFrame:
    """What is left after each step: step, samples, asvs, reads. `rows` are those that were tested."""
    cleaning, analysed = selection.cleaning, selection.model.samples.rows
    whole, n = cleaning.whole, len(analysed)
    steps: list[tuple[object, ...]] = []
    steps += [("As read", whole.counts.shape[0], len(cleaning.study.asv_ids), whole.counts.sum())]
    if len(whole.summed):
        steps.append(("Copies of one sequence merged", whole.counts.shape[0], len(whole.ids), steps[0][3]))
    reads = whole.counts[analysed].sum(axis=0)
    steps.append(("In the analysed samples", n, np.count_nonzero(reads), reads.sum()))
    for what, asvs in cleaning.removed.items():
        reads = np.where(asvs, 0, reads)
        steps.append((f"Without {what}", n, np.count_nonzero(reads), reads.sum()))
    tested = {name for row in rows for name in selection.catalog.members[row]}
    reads = np.where([names[0] in tested for names in whole.members], reads, 0)
    noun = selection.catalog.noun
    last = f"in the {noun.many} tested" if noun.is_taxon else "tested"
    steps.append((sentence_case(last), n, np.count_nonzero(reads), reads.sum()))
    return pd.DataFrame(steps, columns=["step", "samples", "asvs", "reads"])
