"""The public studies behind the figures in docs/, as files in a folder that you name."""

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
# The columns that say which samples belong together, and when each was taken.
STRUCTURE = {
    "hct-trial": {"subject": "patient", "time": "day"},
    "udca-trial": {"subject": "host_subject_id", "time": "visit", "before": "pre", "after": "post"},
    "mouse-gut": {"subject": "host_subject_id", "time": "age"},
    "dog-epilepsy": {"subject": "Household"},
}


def paths(folder: Path, name: str) -> dict[str, Path]:
    return {role: folder / name / file for role, file in FILES[name].items()}


def read(folder: Path, name: str) -> microdart.Study:
    return microdart.read_study(**paths(folder, name))
