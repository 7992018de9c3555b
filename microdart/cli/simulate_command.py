"""`microdart simulate`: the paper's simulations."""

import argparse
from functools import partial
from pathlib import Path


def add_options(parser: argparse.ArgumentParser) -> None:
    from microdart.cli.options import add_output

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
    add_output(parser, "DIR", default="microdart-simulation").add_argument(
        "--jobs", type=int, metavar="N", help="processes; results do not depend on it (default: all cores)"
    )


def run(args: argparse.Namespace) -> None:
    from microdart.api.simulations import simulate
    from microdart.cli.terminal import progress_bar
    from microdart.running.folders import staged_folder
    from microdart.simulation.output import FILE_NAMES, write_simulation

    names = ("settings", "sizes", "alpha", "locations", "replicates", "tuned", "seed")
    options = {name: getattr(args, name) for name in names}
    with (
        staged_folder(args.output, args.overwrite, names=FILE_NAMES, inputs=args.locations or ()) as folder,
        progress_bar() as show,
    ):
        table = simulate(**options, jobs=args.jobs, progress=partial(show, "Simulating"))
        write_simulation(table, options, folder)
    for size, rows in table.groupby("n_features"):
        print(
            f"{size:,} features, {rows['n_alternatives'].iloc[0]} of them alternatives: "
            f"{args.replicates:,} replicates of {', '.join(rows['setting'].unique())}."
        )
    print(f"Wrote {Path(args.output, 'simulation.tsv')} and the figures in {Path(args.output, 'figures')}.")
