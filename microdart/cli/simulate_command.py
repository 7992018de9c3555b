"""`microdart simulate`: the paper's simulations."""

import argparse
import sys
from pathlib import Path


def add_options(parser: argparse.ArgumentParser) -> None:
    def several(flag: str, metavar: str, text: str) -> None:
        parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=text)

    several("--settings", "SE", "any of SE1 to SE5 (default: all)")
    several("--sizes", "M", "features: 100, 1000 or both (default: those of --locations, or else both)")
    several("--alpha", "LEVEL", "nominal FDR levels (default: 0.05 0.1 0.15 0.2)")
    several(
        "--locations",
        "FILE",
        "a table with the columns feature, x and y, and 100 or 1000 rows (default: drawn from --seed)",
    )
    parser.add_argument(
        "--replicates", type=int, default=200, metavar="N", help="for each setting and size (default: 200)"
    )
    parser.add_argument(
        "--tuned",
        action="store_true",
        help="tune the trees' distance bounds (default: those the paper prints)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of all random draws (default: 0)")
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes; results do not depend on it (default: 1)"
    )
    parser.add_argument(
        "-o",
        "--output",
        default="microdart-simulation",
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in that folder")


def run(args: argparse.Namespace) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from microdart.folders import staged_folder
    from microdart.simulation.grid import simulate
    from microdart.simulation.output import FILE_NAMES, write_simulation

    names = ("settings", "sizes", "alpha", "locations", "replicates", "tuned", "seed")
    options = {name: getattr(args, name) for name in names}
    with (
        staged_folder(args.output, args.overwrite, names=FILE_NAMES, inputs=args.locations or ()) as folder,
        Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar,
    ):
        task = bar.add_task("Simulating", total=None)
        table = simulate(
            **options,
            jobs=args.jobs,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
        write_simulation(table, options, folder)
    for size, rows in table.groupby("n_features"):
        print(
            f"{size:,} features, {rows['n_alternatives'].iloc[0]} of them alternatives: "
            f"{args.replicates:,} replicates of {', '.join(rows['setting'].unique())}."
        )
    print(f"Wrote {Path(args.output, 'simulation.tsv')} and the figures in {Path(args.output, 'figures')}.")
