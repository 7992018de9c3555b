"""The demo study: a simulated two-arm trial with a sample before and after, and a known answer.

All chance comes from `RandomState`, whose streams NumPy keeps the same from version to version,
so a seed names the same study everywhere.
"""

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microdart.messages import InputError
from microdart.simulation.demo_community import RANKS, community

# The keywords of `analyze` that ask the trial's question.
DEMO_OPTIONS: dict[str, Any] = {
    "test": "arm",
    "baseline": "placebo",
    "subject": "patient",
    "time": "visit",
    "before": "before",
    "after": "after",
}

_PATIENTS = 120
_DROPOUTS = 2  # patients who gave no second sample
_FAILED = 2  # samples with next to no reads
_RESPONDERS = {"Quibbibacter": 1, "Wumpella": -1, "Dwindlobacter": -1, "Bamboozlia": 1}
# One ASV of each of those genera responds strongly, and the rest too weakly to be found reliably alone.
_STRONG_LOG2, _WEAK_LOG2 = 3.0, 0.75
_FORETELLS = "Wumpella"  # a relapse


@dataclass(frozen=True, eq=False)
class Trial:
    counts: pd.DataFrame  # samples × sequences, the most abundant first as in DADA2
    samples: pd.DataFrame
    asvs: pd.DataFrame  # indexed by sequence, in the order of the counts


def write_demo_files(folder: str | os.PathLike[str], seed: int = 0) -> None:
    """Write seqtab.csv, taxonomy.csv and samples.csv, the first two as R's `write.csv` would."""
    trial = simulate_trial(seed)
    taxonomy = trial.asvs[list(RANKS)].rename(columns=str.capitalize)
    texts = {
        "seqtab.csv": _as_r_writes(trial.counts),
        "taxonomy.csv": _as_r_writes(taxonomy.where(taxonomy != "", "NA")).replace('"NA"', "NA"),
        "samples.csv": trial.samples.to_csv(index_label="sample", lineterminator="\n"),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        Path(folder, name).write_text(text, encoding="utf-8", newline="\n")


def _as_r_writes(table: pd.DataFrame) -> str:
    return table.to_csv(index_label="", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def simulate_trial(seed: int) -> Trial:
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    random = np.random.RandomState(np.random.PCG64(seed))
    asvs = _with_ecology(community(random), random).set_index("sequence")
    samples = _samples(random)
    reads = _reads(asvs, samples, random)
    samples = _with_outcomes(
        samples, reads[:, (asvs["lineage"] == _FORETELLS).to_numpy()].sum(axis=1) / reads.sum(axis=1), random
    )
    order = np.argsort(-reads.sum(axis=0), kind="stable")
    return Trial(pd.DataFrame(reads, samples.index, asvs.index).iloc[:, order], samples, asvs.iloc[order])


def _with_ecology(asvs: pd.DataFrame, random: np.random.RandomState) -> pd.DataFrame:
    """Add each ASV's typical log abundance, the share of people who carry it, and its response."""
    level = _shared_by(asvs["lineage"], 1, random)[0] * 0.8 + random.normal(0, 1.3, len(asvs))
    level = np.minimum(level, 3.5)
    carriage = random.beta(1.6, 2.2, len(asvs))
    change = np.zeros(len(asvs))
    for genus, direction in _RESPONDERS.items():
        members = random.permutation(np.flatnonzero(asvs["lineage"] == genus))
        strong = np.arange(len(members)) == 0
        change[members] = direction * np.where(strong, _STRONG_LOG2, _WEAK_LOG2)
        # Common enough to be measured, and too rare to push the rest of the community aside.
        level[members] = random.uniform(-0.8, 0.8, len(members)) - 0.4 * direction
        carriage[members] = random.uniform(np.where(strong, 0.8, 0.65), 0.9)
    dominant = random.choice(np.flatnonzero(asvs["lineage"] == "Mumblina"))
    level[dominant], carriage[dominant] = 4.0, 1.0
    return asvs.assign(level=level, carriage=carriage, log2_fold_change=change)


def _samples(random: np.random.RandomState) -> pd.DataFrame:
    """The sample sheet. Age, sex, site and day have no effect on the counts."""
    patients = pd.DataFrame(
        {
            "patient": [f"P{number:03}" for number in range(1, _PATIENTS + 1)],
            "arm": random.permutation(["placebo", "treated"] * (_PATIENTS // 2)),
            "age": random.normal(54, 12, _PATIENTS).clip(18, 85).round().astype(int),
            "sex": random.choice(["female", "male"], _PATIENTS),
            "site": random.choice(["north", "east", "west"], _PATIENTS, p=[0.45, 0.3, 0.25]),
        }
    )
    before = patients.assign(visit="before", day=0)
    after = patients.assign(visit="after", day=random.randint(24, 36, _PATIENTS))
    after = after.drop(index=random.choice(_PATIENTS, _DROPOUTS, replace=False))
    samples = pd.concat([before, after]).sort_values(["patient", "day"]).assign(simulated="yes")
    samples.index = pd.Index(list(samples["patient"] + "_" + samples["visit"]), dtype=object)
    return samples[["patient", "arm", "visit", "day", "age", "sex", "site", "simulated"]]


def _with_outcomes(samples: pd.DataFrame, share: np.ndarray, random: np.random.RandomState) -> pd.DataFrame:
    """Add a relapse, which comes sooner the larger the `share` before treatment, and a load."""
    is_first = (samples["visit"] == "before").to_numpy()
    level = np.log(share[is_first] + 1e-3)
    onset = random.exponential(700 * np.exp(-0.8 * (level - level.mean()) / level.std()))
    followed = random.uniform(300, 900, _PATIENTS)
    patient = pd.factorize(samples["patient"])[0]
    dosed = (samples["arm"] == "treated").to_numpy() & ~is_first
    # Treatment halves the load.
    load = random.lognormal(np.log(1e11), 0.5, _PATIENTS)[patient] * random.lognormal(0, 0.3, len(samples))
    return samples.assign(
        days_followed=np.ceil(np.minimum(onset, followed)).astype(int)[patient] - samples["day"],
        relapse=np.where(onset <= followed, "yes", "no")[patient],
        cells_per_gram=[f"{each:.2e}" for each in load / (1 + dosed)],
    )


def _reads(asvs: pd.DataFrame, samples: pd.DataFrame, random: np.random.RandomState) -> np.ndarray:
    """Multinomial reads from log-normal abundances, in which a genus moves partly as one."""

    def variation(rows: int, of_genus: float, of_asv: float) -> np.ndarray:
        together = _shared_by(asvs["lineage"], rows, random)
        return of_genus * together + random.normal(0, of_asv, together.shape)

    patient = pd.factorize(samples["patient"])[0]
    dosed = ((samples["arm"] == "treated") & (samples["visit"] == "after")).to_numpy()
    log_abundance = (
        asvs["level"].to_numpy()
        + variation(_PATIENTS, of_genus=0.7, of_asv=0.7)[patient]
        + variation(len(samples), of_genus=0.2, of_asv=0.9)
        + np.outer(dosed, asvs["log2_fold_change"].to_numpy() * np.log(2))
    )
    carried = random.random_sample((_PATIENTS, len(asvs))) < asvs["carriage"].to_numpy()
    abundance = np.exp(log_abundance) * carried[patient]
    depth = random.lognormal(np.log(12_000), 0.6, len(samples))
    depth[random.choice(len(samples), _FAILED, replace=False)] = random.uniform(20, 150, _FAILED)
    return np.array(
        [_sequenced(row, int(reads), random) for row, reads in zip(abundance, depth, strict=True)]
    )


def _sequenced(abundance: np.ndarray, reads: int, random: np.random.RandomState) -> np.ndarray:
    """Read by read, since `RandomState.multinomial` gives other counts in NumPy 2.5 than in 2.4."""
    drawn = random.choice(len(abundance), reads, p=abundance / abundance.sum())
    return np.bincount(drawn, minlength=len(abundance))


def _shared_by(groups: pd.Series, rows: int, random: np.random.RandomState) -> np.ndarray:
    """Standard normal draws, rows × ASVs, that are equal within each group."""
    codes, names = pd.factorize(groups)
    return random.standard_normal((rows, len(names)))[:, codes]
