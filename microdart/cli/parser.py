"""The commands and their help. It imports nothing heavy, so that --help is instant."""

import argparse
import difflib
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from microdart.cli import commands, options, simulate_command, terminal
from microdart.messages import InputError, Note
from microdart.version import __version__

_START = """\
to start:
  microdart demo
  microdart inspect --counts seqtab.rds --metadata samples.xlsx
  microdart run --help"""

_RUN_EXAMPLES = """\
examples, each after  microdart run --counts seqtab.rds --taxonomy taxa.rds --metadata samples.csv -o results
  two or more groups   --test diagnosis --baseline healthy --adjust age --adjust sex
  before and after     --test arm --subject patient --time visit --before pre --after post
  matched or repeated  --test diagnosis --subject household
  a randomised trial   --test arm --subject patient --time week --before 0 --after later --randomised
  at each visit        --test arm --subject patient --by week
  mice in cages        --test diet --subject mouse --subject cage
  a crossover          --test treatment --subject patient --period period
  many measurements    --screen crp --screen glucose --screen diagnosis --adjust age
  a second study       --test diagnosis --confirm first-results
  time to event        --follow-up days --event dead --adjust age
  an interaction       --formula "arm * sex + log(age)" --term arm:sex
to repeat a run:
  microdart run --config results/config.toml -o again"""


# Given twice, these leave it open what is asked, and of which data. Scripts override the others on purpose.
_QUESTION = (
    "test",
    "baseline",
    "period",
    "confirm",
    "by",
    "breaks",
    "time",
    "before",
    "after",
    "formula",
    "term",
    "follow_up",
    "event",
    "load",
    "contrasts",
    "rank",
    "sum_by",
)
_ONCE_ONLY = (*_QUESTION, *options.FILES, "pvalues", "config")


class _OneValue(argparse.Action):
    """Stores an option's value. argparse would let a second one replace the first in silence."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not self.default and earlier != value:
            twice = f'{self.option_strings[-1]} was given twice, as "{earlier}" and as "{value}".'
            if self.dest == "test":
                parser.error(f'{twice} A run tests one column. To allow for another, use --adjust "{value}".')
            if self.dest in _ONCE_ONLY:
                parser.error(f"{twice} Give it once.")
            terminal.show_notes([Note(f"{twice} The last one counts.", warning=True)])
        setattr(namespace, self.dest, value)


class _OneWay(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        super().__call__(parser, namespace, value, option_string)
        if earlier is not self.default and earlier != getattr(namespace, self.dest):
            both = " and ".join(self.option_strings)
            terminal.show_notes([Note(f"{both} were both given. The last one counts.", warning=True)])


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # No abbreviations: a script that used one would break when a like-named option is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **keywords)
        self._negative_number_matcher = re.compile(r"-\.?\d[\d.,-]*$")  # so that --before -2,0 is a value
        self.register("action", None, _OneValue)
        self.register("action", argparse.BooleanOptionalAction, _OneWay)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee {self.prog} --help.")

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            near = difflib.get_close_matches(unknown[0].partition("=")[0], self._option_string_actions, n=1)
            advice = (
                f"Did you mean {near[0]}?"
                if near
                else "Quote a value with spaces; repeat an option for each value."
            )
            self.error(f"{unknown[0]} is not an option here. {advice}")
        return parsed, unknown


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="microdart",
        description="Which bacteria differ? Tests each ASV of a 16S study, with help from its relatives.",
        epilog=_START,
    )
    parser.add_argument("--version", action="version", version=f"microdart {__version__}")
    parser.set_defaults(command=lambda args: parser.print_help())
    choices = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, run: Callable[[argparse.Namespace], None], text: str, **more: Any) -> Any:
        added = choices.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", **more)
        added.set_defaults(command=run)
        return added

    demo = command("demo", commands.demo, "analyse a simulated study with a known answer")
    options.add_output(demo, "DIR", default="microdart-demo")

    inspect = command(
        "inspect",
        commands.inspect,
        "say what is in a study's files, and suggest a run command",
        usage="%(prog)s --counts FILE [--metadata FILE] [options]",
        epilog="example:\n  microdart inspect --counts seqtab.rds --taxonomy taxa.rds --metadata samples.csv",
    )
    options.add_inputs(inspect)

    run = command(
        "run",
        commands.run,
        "test a study's ASVs, and write a report, figures and tables",
        usage="%(prog)s --counts FILE --metadata FILE --test COLUMN [options] -o DIR",
        epilog=_RUN_EXAMPLES,
    )
    options.add_run(run)

    dart = command(
        "dart",
        commands.dart,
        "run DART as published on your own p-values and distances",
        epilog="example:\n  microdart dart --pvalues p.tsv --distances d.tsv --samples 144 -o calls.tsv",
    )
    options.add_dart(dart)

    simulate = command(
        "simulate",
        simulate_command.run,
        "run the simulations of the DART paper",
        epilog="example:\n  microdart simulate --settings SE1 --sizes 100 -o simulation",
    )
    simulate_command.add_options(simulate)
    return parser
