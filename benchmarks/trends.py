"""Trends beside lmerTest with a random slope for each subject, on the infants' cohort. It needs R.

python -m benchmarks.trends --studies FOLDER
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import microdart
from benchmarks import studies
from benchmarks.calibration import MIN_READS, make_source, score
from benchmarks.implant import SCENARIOS
from benchmarks.scenarios import RealTable, draw_replicate
from microdart.designs.design import Design
from microdart.methods.base import Problem
from microdart.methods.calibrated import METHOD
from microdart.methods.logratios import log_counts
from microdart.multitest.bh import bh
from microdart.multitest.tree import AggregationTree
from microdart.settings import Settings

_SCRIPT = """
d <- read.csv(commandArgs(TRUE)[1])
for (y in d[-(1:3)]) {
  fit <- suppressMessages(lmerTest::lmer(y ~ arm * time + (time | subject), cbind(d[1:3], y)))
  cat(coef(summary(fit))["arm:time", "Pr(>|t|)"], "\\n")
}
"""


def lmer_calls(counts: np.ndarray, design: Design, time: np.ndarray) -> np.ndarray:
    """On centred log-ratios, with BH."""
    logs = log_counts(counts)
    table = pd.DataFrame(
        {"subject": design.unit, "arm": design.contrast.matrix[design.unit, -1], "time": time}
    )
    table = table.join(pd.DataFrame(logs - logs.mean(axis=1, keepdims=True)))
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(data := Path(folder, "data.csv"), index=False)
        (script := Path(folder, "fit.R")).write_text(_SCRIPT, encoding="utf-8")
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True, check=True)
    return bh(pd.to_numeric(np.array(done.stdout.split()), errors="coerce"), 0.1)


def one_replicate(source: RealTable, tree: AggregationTree, scenario: str, index: int) -> list[dict]:
    drawn = draw_replicate(
        source, "trend", scenario, np.random.default_rng([0, SCENARIOS.index(scenario), index])
    )
    problem = Problem(
        drawn.counts, drawn.design, np.arange(tree.n_features), {METHOD.name: tree}, (METHOD.name,), 0.1
    )
    calls = {
        METHOD.name: METHOD.solve(problem).answers[0].calls.called,
        "lmerTest": lmer_calls(drawn.counts, drawn.design, source.time / source.time.std()),
    }
    return [
        {"scenario": scenario, "method": name} | score(each[None], drawn.truth)[0]
        for name, each in calls.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--studies", type=Path, required=True, help="as benchmarks/studies.py describes it")
    parser.add_argument("--replicates", type=int, default=20)
    args = parser.parse_args()
    study, structure = studies.read(args.studies, "infants"), studies.STRUCTURE["infants"]
    real = microdart.analyze(
        study, test="delivery", **structure, min_reads=MIN_READS, bootstrap=0, shuffles=0
    )
    time = real.samples["time"].to_numpy()
    theirs = lmer_calls(real.counts, real.design, time / time.std()).sum()
    print(f"By delivery: {real.table['called'].sum()} calls, and lmerTest {theirs}, of {len(real.asvs)}")

    source, distances = make_source(study, "trend", structure, len(study.sample_ids))
    tree = METHOD.tree(distances, source.subject.max() + 1, Settings())
    parts = joblib.Parallel(-1)(
        joblib.delayed(one_replicate)(source, tree, "clade", index) for index in range(args.replicates)
    )
    scores = pd.DataFrame([row for part in parts for row in part])
    print(scores.groupby(["scenario", "method"])[["fdp", "sensitivity"]].agg(["mean", "sem"]).round(3))


if __name__ == "__main__":
    main()
