"""Contaminants found in simulated blanks, beside decontam's prevalence test; and the time to join runs.

python -m benchmarks.cleaning contaminants [--studies 40] [--seed 0]
python -m benchmarks.cleaning runs

decontam is not run. `prevalence_test` is a reimplementation of its `isContaminantPrevalence`.
"""

import argparse
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.stats import hypergeom, norm

import microdart
from microdart.prepare.cleaning.contaminants import LEAST_READS, judge

REAL, KIT = 400, 60  # ASVs
THRESHOLD = 0.1  # decontam's default


@dataclass(frozen=True)
class Scenario:
    samples: int = 60
    blanks: int = 6
    kit_share: float = 0.01  # of a typical sample's reads
    leak: float = 0.1  # of a typical blank's reads
    sources: int = 60  # samples that leak into each blank
    blank_reads: int = 3000


SCENARIOS = {
    "stool: the kit is 1% of a sample": Scenario(),
    "swabs: the kit is 20% of a sample": Scenario(kit_share=0.2),
    "leaks from two neighbouring wells": Scenario(sources=2),
    "leaks are half of a blank": Scenario(leak=0.5),
    "half of a blank, from two wells": Scenario(leak=0.5, sources=2),
    "nine tenths of a blank, from one well": Scenario(leak=0.9, sources=1),
    "no leaks": Scenario(leak=0),
    "blanks of 300 reads": Scenario(blank_reads=300),
    "blanks of 30,000 reads": Scenario(blank_reads=30_000),
    "three blanks": Scenario(blanks=3),
    "two blanks": Scenario(blanks=2),
    "200 samples, 16 blanks": Scenario(samples=200, blanks=16),
    "the kit is 0.1% of a sample": Scenario(kit_share=0.001),
}


def simulate(scenario: Scenario, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The counts of the blanks and of the samples. The kit's ASVs are the last."""

    def patchy(rows: int, means: np.ndarray, prevalence: np.ndarray, spread: float) -> np.ndarray:
        amounts = np.exp(means + rng.normal(0, spread, (rows, len(means))))
        amounts *= rng.random(amounts.shape) < prevalence
        return amounts / amounts.sum(axis=1, keepdims=True)

    def around(share: float, rows: int) -> np.ndarray:
        odds = share / (1 - share) * rng.lognormal(0, 1, (rows, 1))
        return odds / (1 + odds)

    def sequenced(real: np.ndarray, kit: np.ndarray, reads: int) -> np.ndarray:
        return rng.poisson(np.hstack([real, kit]) * reads * rng.lognormal(0, 0.5, (len(real), 1)))

    n, b = scenario.samples, scenario.blanks
    community = patchy(n, rng.normal(0, 2, REAL), rng.beta(0.6, 1.2, REAL), 1.5)
    kit = patchy(n + b, rng.normal(0, 1.5, KIT), rng.beta(2, 1.5, KIT), 1)
    leaked = np.array([community[rng.choice(n, scenario.sources, replace=False)].mean(0) for _ in range(b)])
    dirt, leak = around(scenario.kit_share, n), around(scenario.leak, b)
    blanks = sequenced(leak * leaked, (1 - leak) * kit[n:], scenario.blank_reads)
    return blanks, sequenced((1 - dirt) * community, dirt * kit[:n], 20_000)


def prevalence_test(blanks: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """One-sided: χ² with Yates's correction where all expected counts reach 5, else Fisher's mid-p."""
    b, total = len(blanks), len(blanks) + len(samples)
    here = (blanks > 0).sum(axis=0)
    present = here + (samples > 0).sum(axis=0)
    mid_p = hypergeom.sf(here, total, present, b) + hypergeom.pmf(here, total, present, b) / 2
    excess = here - b * present / total
    variance = np.maximum(b * (total - b) * present * (total - present), 1) / total**3
    by_chi = norm.sf(np.sign(excess) * np.maximum(abs(excess) - 0.5, 0) / np.sqrt(variance))
    is_large = min(b, total - b) * np.minimum(present, total - present) / total >= 5
    return np.where(present < 2, np.nan, np.where(is_large, by_chi, mid_p))


def marked(blanks: np.ndarray, samples: np.ndarray) -> np.ndarray:
    evidence = judge(csr_array(blanks[blanks.sum(axis=1) >= LEAST_READS]), csr_array(samples))
    return np.isin(np.arange(samples.shape[1]), evidence.index[evidence["contaminant"]])


def compare(scenario: Scenario, studies: int, seed: int) -> dict[str, float]:
    """Means over the studies, among the ASVs that are in a sample: only those could become findings."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(studies):
        blanks, samples = simulate(scenario, rng)
        seen, is_kit = samples.any(axis=0), np.arange(REAL + KIT) >= REAL
        row = {"contaminants": (seen & is_kit).sum()}
        calls = {
            "microdart": marked(blanks, samples),
            "decontam": prevalence_test(blanks, samples) < THRESHOLD,
        }
        row |= {f"found by {name}": (each & seen & is_kit).sum() for name, each in calls.items()}
        row |= {f"real, by {name}": (each & seen & ~is_kit).sum() for name, each in calls.items()}
        rows.append(row)
    return dict(pd.DataFrame(rows).mean())


def time_runs(seed: int, runs: int = 10, samples: int = 200, asvs: int = 5000) -> None:
    """CSV files as R writes them, with sequences for names. Each run draws its ASVs from 20,000."""
    rng = np.random.default_rng(seed)
    root = rng.integers(0, 4, 253)
    pool = np.where(rng.random((4 * asvs, 253)) < 0.1, rng.integers(0, 4, (4 * asvs, 253)), root)
    sequences = np.array(["".join(each) for each in np.array(list("ACGT"))[pool]])
    weights = rng.lognormal(0, 2, len(pool))
    with tempfile.TemporaryDirectory() as folder:
        files, ids = [Path(folder, f"{run}.csv") for run in range(runs)], []
        for run, file in enumerate(files):
            own = rng.choice(len(pool), asvs, replace=False, p=weights / weights.sum())
            counts = rng.poisson(weights[own]) * (rng.random((samples, asvs)) < 0.05)
            ids += [f"R{run}S{at}" for at in range(samples)]
            pd.DataFrame(counts, ids[-samples:], sequences[own]).to_csv(file)
        sheet = Path(folder, "samples.csv")
        pd.DataFrame({"arm": rng.choice(["a", "b"], len(ids))}, ids).to_csv(sheet)
        apart, together = [], []
        for _ in range(3):
            start = time.process_time()
            for file in files:
                microdart.read_study(file, sheet)
            apart.append(time.process_time() - start)
            study = microdart.read_study(files, sheet)
            together.append(time.process_time() - start - apart[-1])
        tracemalloc.start()
        microdart.read_study(files, sheet)
        peak = tracemalloc.get_traced_memory()[1]
    print(f"{study}: reading {min(apart):.2f} s, reading and joining {min(together):.2f} s of processor time")
    dense = 8 * np.prod(study.counts.shape)
    print(f"peak memory {peak / 1e6:.0f} MB; a dense table would be {dense / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["contaminants", "runs"])
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.what == "runs":
        time_runs(args.seed)
    else:
        rows = {name: compare(each, args.studies, args.seed) for name, each in SCENARIOS.items()}
        print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
