"""Screens of noise, and halves of a cohort that confirm each other.

python -m benchmarks.reviewer --studies FOLDER [--cohort caries] [--replicates 200]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import microdart
from benchmarks import cohorts, studies

QUICK = cohorts.QUICK
N_COLUMNS = 12


def screens(study: microdart.Study, seed: int, with_group: bool) -> dict:
    """Noise that correlates at 0.5: normal, skewed and in two groups, by turns."""
    rng, size = np.random.default_rng([seed, with_group]), len(study.metadata)
    noise = (rng.normal(size=(size, 1)) + rng.normal(size=(size, N_COLUMNS))) / np.sqrt(2)
    shapes = (
        lambda x: x.round(4),
        lambda x: np.exp(1.5 * x).round(4),
        lambda x: np.where(x > 0.3, "high", "low"),
    )
    columns = {f"x{at}": shapes[at % 3](each).astype(str) for at, each in enumerate(noise.T)}
    noisy = replace(study, metadata=study.metadata.assign(**columns).astype(object))
    table = microdart.analyze(noisy, screen=[*columns, *["group"] * with_group], **QUICK).table.query(
        "called"
    )
    return {"noise": (table["variable"] != "group").sum(), "group": (table["variable"] == "group").sum()}


def halves(study: microdart.Study, options: dict, seed: int) -> dict:
    """The second half has other names for its ASVs, and sequences that are 20 bases shorter."""
    rng, sheet = np.random.default_rng(seed), study.metadata
    is_first = rng.permutation(len(sheet)) % 2 == 0
    names = {name: f"other{at}" for at, name in enumerate(study.asv_ids)}
    second = microdart.read_study(
        study.table.loc[sheet.index[~is_first]].rename(columns=names),
        sheet[~is_first],
        {names[name]: sequence[:-20] for name, sequence in study.sequences.items()},
        study.taxonomy.rename(names),
    )
    mixed = second.metadata.assign(**{options["test"]: rng.permutation(second.metadata[options["test"]])})
    with tempfile.TemporaryDirectory() as folder:
        microdart.analyze(replace(study, metadata=sheet[is_first]), **options, **QUICK).write(
            folder, figures=False
        )
        real, shuffled = (
            microdart.analyze(each, **options, **QUICK, confirm=folder).confirmation
            for each in (second, replace(second, metadata=mixed))
        )
    found = {
        "findings": len(real),
        "testable": real["p_value"].count(),
        "same way": real["same_direction"].sum(),
    }
    return found | {"confirmed": real["confirmed"].sum(), "confirmed, shuffled": shuffled["confirmed"].sum()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--studies", type=Path, required=True, help="as benchmarks/studies.py describes it")
    parser.add_argument("--cohort", choices=studies.COMPARISONS, default="caries", help="one with sequences")
    parser.add_argument(
        "--replicates", type=int, default=200, help="of noise alone; a fifth as many with the group"
    )
    parser.add_argument("--splits", type=int, default=6)
    args, run = parser.parse_args(), joblib.Parallel(-1)
    whole, options = studies.read(args.studies, args.cohort), studies.COMPARISONS[args.cohort]
    study = cohorts.tested_part(whole, options)
    null = pd.DataFrame(run(joblib.delayed(screens)(study, seed, False) for seed in range(args.replicates)))
    true = pd.DataFrame(
        run(joblib.delayed(screens)(study, seed, True) for seed in range(args.replicates // 5))
    )
    alone = microdart.analyze(study, test="group", **QUICK).table["called"].sum()
    print(f"Noise alone: any call in {(null['noise'] > 0).mean():.1%} of {len(null)} screens")
    print(f"With the group: {true['group'].mean():.1f} of its {alone} calls are kept")
    print(
        f"and {(true['noise'] / true.sum(axis=1).clip(lower=1)).mean():.1%} of the list is noise, in "
        f"{len(true)} screens"
    )
    print(
        pd.DataFrame(
            run(joblib.delayed(halves)(whole, options, seed) for seed in range(args.splits))
        ).to_string()
    )


if __name__ == "__main__":
    main()
