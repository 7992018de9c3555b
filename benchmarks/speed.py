"""Time and memory.

python -m benchmarks.speed                                  the rows that need no outside data
python -m benchmarks.speed --studies FOLDER --trial FOLDER  all of them
python -m benchmarks.speed --only large --against CHECKOUT  side by side with another version
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import statsmodels.api as sm
from scipy.spatial.distance import cdist

import microdart
from benchmarks import studies, synthetic
from benchmarks.rivals import ancombc2_p_values
from microdart.api.options import check_settings
from microdart.methods.logratios import log_counts
from microdart.prepare.selection import select
from microdart.regression.wald import wald_test

Rows = Iterator[tuple[str, str, str]]  # work, measured, and the same for the other version
QUICK = {"bootstrap": 0, "shuffles": 0}


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some runs, after one that loads and warms everything."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:] or times))


def process(*arguments: object, checkout: Path | None = None) -> tuple[float, float]:
    """Seconds and peak megabytes of a new Python process, with its children's memory added in."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log, cwd=checkout)
        family = [child]
        for look in itertools.count():
            if child.poll() is not None:
                break
            try:
                if look % 10 == 0:  # finding them takes time from a run that uses every core
                    family = [child, *child.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            except psutil.Error:  # one has just ended
                family = [each for each in family if each.is_running()]
            time.sleep(0.05)
        if child.returncode:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return time.perf_counter() - start, peak / 1e6


def whole_run(*options: object, checkout: Path | None = None) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return process("-m", "microdart", "run", *options, "-o", Path(folder, "out"), checkout=checkout)


def taking_turns(repeats: int, *runs: Callable[[], tuple[float, float]]) -> np.ndarray:
    """runs × turns × seconds and megabytes. Taking turns, they share the machine's ups and downs."""
    return np.array([[run() for run in runs] for _ in range(repeats)]).swapaxes(0, 1)


def told(ours: np.ndarray, theirs: np.ndarray | None = None) -> tuple[str, str]:
    """Medians. The share is taken turn by turn, since the machine's speed can change between turns."""

    def spelt(turns: np.ndarray) -> str:
        took, memory = np.median(turns, axis=0)
        return f"{took:.3g} s" + f", {memory:,.0f} MB" * bool(memory)

    if theirs is None:
        return spelt(ours), ""
    low, share, high = np.percentile(ours[:, 0] / theirs[:, 0], [0, 50, 100])
    spread = f" ({low:.2f} to {high:.2f})" if low < high else ""
    return spelt(ours), f"{spelt(theirs)}; ours is {share:.2f} of it{spread}"


def help_text(args: argparse.Namespace) -> Rows:
    command = [sys.executable, "-m", "microdart", "--help"]
    took = seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    yield "microdart --help", f"{took:.2f} s", ""


def udca(args: argparse.Namespace) -> Rows:
    options = studies.paths(args.studies.resolve(), "udca-trial") | studies.STRUCTURE["udca-trial"]
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    run = partial(whole_run, *flags, "--test", "treatmentgroup")
    quick = partial(run, "--bootstrap", 0, "--shuffles", 0, "--no-figures")
    for name, ours in (("udca-trial, a default run", run), ("  with no resampling and no figures", quick)):
        theirs = [partial(ours, checkout=args.against)] if args.against else []
        yield name, *told(*taking_turns(11, ours, *theirs))


def trial(args: argparse.Namespace) -> Rows:
    files = [args.trial / f"{name}.tsv" for name in ("changes", "patients", "distances")]
    options = {"test": "care", "adjust": "days", "method": "paper", "compare": True, "shuffles": 0}
    took = seconds(lambda: microdart.analyze_outcomes(*files, **options))
    yield "the paper's trial, 200 resamples of six methods and calibrated", f"{took:.2f} s", ""


def dart_on(features: int) -> None:
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.normal(0, 2, features), rng.uniform(0, 4, features)])
    microdart.dart(rng.random(features) ** 2, cdist(points, points), n_samples=300)


def features(args: argparse.Namespace) -> Rows:
    yield "tuning, tree and test, 1,000 features", f"{seconds(lambda: dart_on(1000)):.2f} s", ""
    measured = process("-c", "from benchmarks.speed import dart_on; dart_on(10_000)")
    yield (
        "the same, 10,000 features, in a new process",
        "{:.1f} s, {:,.0f} MB".format(*measured),
        "",
    )


def large(args: argparse.Namespace) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        flags = synthetic.write_study(Path(folder), samples=2000, common=2000, rare=48_000)
        run = partial(whole_run, *flags, "--test", "arm")
        measured = taking_turns(1, run, *[partial(run, checkout=args.against)] * bool(args.against))
        yield "2,000 samples × 50,000 ASVs, 2,000 tested, a default run", *told(*measured)


_LOOP = """
import inspect, timeit, statistics, microdart
from benchmarks import synthetic
study, options = synthetic.study_with_distances(200, 500), {"test": "arm", "bootstrap": 0, "shuffles": 0}
options |= {"taxa": False} if "taxa" in inspect.signature(microdart.analyze).parameters else {}
times = timeit.repeat(lambda: microdart.analyze(study, **options).table, number=1, repeat=10)
print(statistics.median(times))
"""


def loop(args: argparse.Namespace) -> Rows:
    def run(checkout: Path | None = None) -> tuple[float, float]:
        return float(subprocess.check_output([sys.executable, "-c", _LOOP], cwd=checkout)), 0

    measured = taking_turns(9, run, *[partial(run, args.against)] * bool(args.against))
    yield "analyze, 200 × 500, distances given, no resampling, no taxa", *told(*measured)
    study = synthetic.study_with_distances(samples=200, asvs=500)
    took = seconds(lambda: microdart.analyze(study, test="arm", **QUICK).table)
    selection = select(study, check_settings(test="arm"))
    counts, design = selection.filtered.counts, selection.model.design
    logs = log_counts(counts)
    ours = seconds(lambda: wald_test(design.fitter.fit(logs), np.eye(1)))
    theirs = seconds(lambda: [sm.OLS(column, design.contrast.matrix).fit().pvalues for column in logs.T])
    yield "  its fit, against statsmodels' OLS for each ASV", ratio(ours, theirs), ""
    yield (
        "  all of it, against scikit-bio's ancombc2",
        ratio(took, seconds(lambda: ancombc2_p_values(counts, design))),
        "",
    )


def mixed(args: argparse.Namespace) -> Rows:
    selection = select(
        studies.read(args.studies, "hct-trial"), check_settings(test="care", subject="patient")
    )
    design, logs = selection.model.design, log_counts(selection.filtered.counts)
    logs -= logs.mean(axis=1, keepdims=True)
    ours = seconds(lambda: wald_test(design.fitter.fit(logs), np.eye(1)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # MixedLM warns at every variance near zero
        theirs = seconds(
            lambda: [sm.MixedLM(y, design.contrast.matrix, design.unit).fit().pvalues for y in logs.T], 0
        )
    yield f"hct-trial's {logs.shape[1]} mixed models, against MixedLM for each", ratio(ours, theirs), ""


def growth(args: argparse.Namespace) -> Rows:
    def took(samples: int = 500, asvs: int = 500, resamples: int = 50) -> float:
        study = synthetic.study_with_distances(samples, asvs)
        options = {"bootstrap": resamples, "shuffles": resamples, "sensitivity": False, "jobs": 1}
        return seconds(lambda: microdart.analyze(study, test="arm", **options), 1)

    base = took()
    for name, value in (("samples", 2000), ("asvs", 2000), ("resamples", 200)):
        yield (
            f"four times the {name} of 500 × 500 with 50 + 50 resamples",
            f"{took(**{name: value}) / base:.1f} × the time",
            "",
        )


def ratio(ours: float, theirs: float) -> str:
    return f"{ours:.4f} s against {theirs:.3f} s: {theirs / ours:,.1f} ×"


BENCHMARKS = {each.__name__: each for each in (help_text, udca, trial, features, loop, mixed, growth, large)}
NEEDS = {"udca": "studies", "mixed": "studies", "trial": "trial"}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--studies", type=Path, help="a folder with the studies named in benchmarks/studies.py"
    )
    parser.add_argument(
        "--trial", type=Path, help="a folder with changes.tsv, patients.tsv and distances.tsv"
    )
    parser.add_argument("--against", type=Path, help="a checkout of another version, to run side by side")
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    args = parser.parse_args()
    print(f"{'work':<66}{'measured':<42}{'against' if args.against else ''}")
    for name in args.only:
        if name in NEEDS and not getattr(args, NEEDS[name]):
            print(f"{name}: skipped, since it needs --{NEEDS[name]}")
            continue
        for work, measured, against in BENCHMARKS[name](args):
            print(f"{work:<66}{measured:<42}{against}", flush=True)


if __name__ == "__main__":
    main()
