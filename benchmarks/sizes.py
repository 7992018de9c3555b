"""Are the sizes true? The fold change among carriers after a 6-fold implant, and the intervals' coverage.

python -m benchmarks.sizes --studies FOLDER --design groups confounded change levels pairs
"""

import argparse
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks import studies
from benchmarks.calibration import STUDIES_FOR, TWO_GROUP_STUDIES, make_source
from benchmarks.implant import FOLD
from benchmarks.scenarios import ASSIGNMENTS, RealTable, draw_replicate
from microdart.findings.effects import effects_of
from microdart.methods.base import Problem
from microdart.methods.calibrated import METHOD
from microdart.settings import Settings


def measure(
    source: RealTable, distances: np.ndarray, design: str, replicates: int, seed: int
) -> pd.DataFrame:
    """A row for each ASV of each replicate of `clade`. An interval that is missing counts nowhere."""
    parts, tree = [], None
    for index in range(replicates):
        drawn = draw_replicate(source, design, "clade", np.random.default_rng([seed, index]))
        tree = tree or METHOD.tree(distances, len(drawn.design.contrast.matrix), Settings())
        problem = Problem(
            drawn.counts, drawn.design, np.arange(len(distances)), {METHOD.name: tree}, (METHOD.name,), 0.1
        )
        solution = METHOD.solve(problem)
        (effects,), truth = effects_of(problem, solution), drawn.effects * np.log(FOLD)
        amount, presence = effects.amount, effects.presence
        columns = {
            "implanted": truth != 0,
            "called": solution.answers[0].calls.called,
            "fold": np.exp(amount.estimate * drawn.effects),
            "overall_fold": 2 ** (effects.log2_fold_change * drawn.effects),
            "amount_covers": np.where(
                np.isnan(amount.low), np.nan, (amount.low <= truth) & (truth <= amount.high)
            ),
            "presence_covers_1": np.where(np.isnan(presence.low), np.nan, presence.low * presence.high <= 0),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def summarise(rows: pd.DataFrame) -> pd.Series:
    implanted, others = rows[rows["implanted"]], rows[~rows["implanted"]]
    called = implanted[implanted["called"]]
    return pd.Series(
        {
            "called: median fold": called["fold"].median(),
            "its overall fold": called["overall_fold"].median(),
            "has a fold": called["fold"].notna().mean(),
            "covered": called["amount_covers"].mean(),
            "all implanted: covered": implanted["amount_covers"].mean(),
            "others: fold covers 1": others["amount_covers"].mean(),
            "odds cover 1": others["presence_covers_1"].mean(),
        }
    )


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--studies", type=Path, required=True, help="as benchmarks/studies.py describes it")
    parser.add_argument("--design", nargs="+", choices=ASSIGNMENTS, default=["groups"])
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(arguments)
    cells = [(design, name) for design in args.design for name in STUDIES_FOR.get(design, TWO_GROUP_STUDIES)]
    sources = [
        make_source(studies.read(args.studies, name), design, studies.STRUCTURE.get(name, {}), 200)
        for design, name in cells
    ]
    parts = joblib.Parallel(-1)(
        joblib.delayed(measure)(*source, design, args.replicates, args.seed)
        for source, (design, _) in zip(sources, cells, strict=True)
    )
    rows = pd.concat(parts, keys=cells, names=["design", "study"]).reset_index()
    rows = pd.concat([rows, rows.assign(study="pooled")])
    table = rows.groupby(["design", "study"], sort=False).apply(summarise, include_groups=False)
    print(table.to_string(float_format="{:.2f}".format))
    return table


if __name__ == "__main__":
    main()
