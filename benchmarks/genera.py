"""The genera that are called in real cohorts, beside a plain rank test.

python -m benchmarks.genera --studies FOLDER

The rank test is Wilcoxon's on shares of the reads, with Benjamini-Hochberg. It is run again without each
sample in turn, to show how much the length of a list rests on chance.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import microdart
from benchmarks import studies
from benchmarks.cohorts import MIN_READS, QUICK
from microdart.multitest.bh import bh


def called_by_ranks(shares: np.ndarray, group: np.ndarray) -> int:
    return int(bh(mannwhitneyu(shares[group == 0], shares[group == 1]).pvalue, 0.1).sum())


def measure(study: microdart.Study, options: dict) -> dict:
    result = microdart.analyze(study, rank="genus", min_reads=MIN_READS, **options, **QUICK)
    shares, group = result.counts / result.divisors[:, None], result.samples["group"].cat.codes.to_numpy()
    without = [called_by_ranks(np.delete(shares, at, 0), np.delete(group, at)) for at in range(len(group))]
    return {
        "tested": len(result.asvs),
        "called": int(result.table["called"].sum()),
        "rank test": called_by_ranks(shares, group),
        "without one sample": f"{min(without)} to {max(without)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--studies", type=Path, required=True, help="as benchmarks/studies.py describes it")
    folder = parser.parse_args().studies
    found = {name: measure(studies.read(folder, name), each) for name, each in studies.COMPARISONS.items()}
    print(pd.DataFrame(found).to_string())


if __name__ == "__main__":
    main()
