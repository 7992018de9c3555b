"""False discovery rate and sensitivity at each rank, with signals implanted in the ASVs.

python -m benchmarks.taxa --studies FOLDER

The ASVs too rare to test get no effect, and are summed into their taxa all the same. A taxon truly
differs if one of its ASVs does.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import microdart
from benchmarks import studies
from benchmarks.calibration import MIN_READS, make_source, score, show, summarise
from benchmarks.implant import SCENARIOS
from benchmarks.scenarios import RealTable, draw_replicate
from microdart.api.options import check_settings
from microdart.messages import Noun
from microdart.methods.base import Problem
from microdart.methods.calibrated import METHOD
from microdart.phylogeny.distances import asv_distances
from microdart.prepare.asvs.catalog import catalog_asvs
from microdart.prepare.asvs.filters import filter_asvs
from microdart.prepare.asvs.taxa import pool

STUDIES = ["udca-trial", "parkinson", "ibs", "crohn-biopsies", "mouse-gut"]


def measure(study: microdart.Study, source: RealTable, rank: str, args: argparse.Namespace) -> pd.DataFrame:
    settings, asvs = check_settings(), catalog_asvs(study)
    rows = np.flatnonzero(study.counts.sum(axis=1) >= MIN_READS)
    taxa, ids = pool(asvs, rank), [study.sample_ids[row] for row in rows]
    common, tested = filter_asvs(asvs, rows, ids, settings), filter_asvs(taxa, rows, ids, settings)
    belongs = (taxa.row_of[common.kept, None] == tested.kept).astype(int)
    source = replace(source, rest=tested.counts - common.counts @ belongs)
    summing = np.vstack([belongs, np.eye(len(tested.kept))])
    tree = METHOD.tree(asv_distances(study, taxa, tested.kept).matrix, min(len(rows), source.most), settings)
    scores = []
    for scenario in args.scenario:
        for index in range(args.replicates):
            rng = np.random.default_rng([args.seed, SCENARIOS.index(scenario), index])
            drawn = draw_replicate(source, "groups", scenario, rng)
            counts, everything = (drawn.counts @ summing).astype(int), np.arange(len(tested.kept))
            problem = Problem(
                counts, drawn.design, everything, {METHOD.name: tree}, (METHOD.name,), 0.1, noun=Noun("genus")
            )
            called = METHOD.solve(problem).answers[0].calls.called
            scores += [row | {"scenario": scenario} for row in score(called[None], drawn.truth @ summing > 0)]
    return pd.DataFrame(scores).assign(design="groups", alpha=0.1, method=rank)


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--studies", type=Path, required=True, help="as benchmarks/studies.py describes it")
    parser.add_argument("--only", nargs="+", metavar="NAME", default=STUDIES)
    parser.add_argument(
        "--scenario", nargs="+", choices=SCENARIOS, default=["null", "depth", "clade", "loss", "oneway"]
    )
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("-o", "--output", type=Path, help="also write the table to this TSV")
    args = parser.parse_args(arguments)
    scores = []
    for name in args.only:
        study = studies.read(args.studies, name)
        source, ranks = (
            make_source(study, "groups", {}, 200)[0],
            ["genus", "family", *["cluster"] * bool(study.sequences)],
        )
        parts = joblib.Parallel(args.jobs)(
            joblib.delayed(measure)(study, source, rank, args) for rank in ranks
        )
        scores += [part.assign(study=name) for part in parts]
    table = summarise(pd.concat(scores))
    if args.output:
        table.to_csv(args.output, sep="\t", index=False)
    show(table)
    return table


if __name__ == "__main__":
    main()
