"""The public studies behind the figures in docs/, as files in a folder that you name."""

from functools import cache
from pathlib import Path

import microdart

FILES = {
    "hct-trial": {"counts": "seqtab.csv", "metadata": "metadata.csv"},
    "udca-trial": {
        "counts": "table.qza",
        "metadata": "sra-submission-sheet.tsv",
        "sequences": "rep-seqs.qza",
        "taxonomy": "taxonomy.qza",
    },
    "mouse-gut": {"counts": "ps.rds"},
    "dog-epilepsy": {"counts": "st.rds", "metadata": "epilepsy_metadata.tsv", "taxonomy": "tax.rds"},
}
TRIALS = {
    "diet-trial": {"counts": "phyloseq_obj_PilotStudy_tree_redo_fwdONLY.rds"},
    "mouse-vendors": {
        "counts": "vendors.subsample.shared",
        "metadata": "processed_metadata.tsv",
        "taxonomy": "vendors.taxonomy",
    },
    "steers": {"counts": "phyloseq-rumen-samples.RData"},
    "fibre-crossover": {"counts": "otu.csv", "metadata": "periods.csv", "taxonomy": "tax.csv"},
    "mouse-diets": {
        "counts": "table.qza",
        "metadata": "processed_metadata.tsv",
        "sequences": "seqs.qza",
        "taxonomy": "taxonomy.qza",
    },
}
# The columns that say which samples belong together, and when each was taken.
STRUCTURE = {
    "hct-trial": {"subject": "patient", "time": "day"},
    "udca-trial": {"subject": "host_subject_id", "time": "visit", "before": "pre", "after": "post"},
    "mouse-gut": {"subject": "host_subject_id", "time": "age"},
    "dog-epilepsy": {"subject": "Household"},
    "infants": {"subject": "subject", "time": "month"},
    "tumour-pairs": {"subject": "subject"},
}


# Cohorts share one set of file names. These are the comparisons with real effects, as options of `analyze`.
COMPARISONS = {
    "caries": {"test": "CaseStatus", "baseline": "Control"},
    "crohn-biopsies": {"test": "diagnosis", "where": ["diagnosis=control", "diagnosis=CD"]},
    "crohn-loads": {"test": "status", "where": ["cohort=disease"]},
    "ibs": {"test": "disease"},
    "mouse-diabetes": {"test": "antibiotics"},
    "parkinson": {"test": "case_control"},
    "smoking": {"test": "smoker", "baseline": "never", "where": ["smoker=never", "smoker=cigarette"]},
    "vaginosis": {"test": "bv", "where": ["bv=healthy", "bv=bv"]},
}
# These test the finished method, and must never shape it.
UNSEEN = {
    name: {"test": "group", "baseline": "control"}
    for name in (
        *("parkinson-second", "hiv", "gastric-cancer", "eczema", "cdi-dogs", "cdi-schubert"),
        *("crc-baxter", "crc-zeller", "throat-smoking"),
    )
}
_COHORT_FILES = {
    "counts": "counts.tsv.gz",
    "metadata": "samples.tsv",
    "taxonomy": "taxonomy.tsv.gz",
    "sequences": "sequences.fasta.gz",
    "tree": "tree.nwk",
}


def paths(folder: Path, name: str) -> dict[str, Path]:
    """`folder` has a subfolder for each study. The cohorts lie beside it, in cohorts/."""
    if name in FILES | TRIALS:
        return {role: folder / name / file for role, file in (FILES | TRIALS)[name].items()}
    files = {role: folder.parent / "cohorts" / name / file for role, file in _COHORT_FILES.items()}
    return {role: file for role, file in files.items() if file.exists() or role == "counts"}


@cache
def read(folder: Path, name: str) -> microdart.Study:
    return microdart.read_study(**paths(folder, name))
