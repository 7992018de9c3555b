"""The options, in groups. Values stay text here: `check_settings` reads them, for flags and Python alike."""

import argparse
from typing import Any

from microdart.cli import terminal
from microdart.messages import Note
from microdart.settings import Settings

FILES = ("counts", "metadata", "sequences", "taxonomy", "tree", "distances")
OF_EACH_RUN = ("counts", "sequences", "taxonomy")  # these can be given several times
READ_OPTIONS = ("asvs_in", "id_column", "encoding")


class _OneOrMore(argparse.Action):
    """One file stays a text, and several become a list, as in a config file."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: str | None = None) -> None:
        given = getattr(namespace, self.dest)
        earlier = [] if given is None else given if isinstance(given, list) else [given]
        if self.dest == "counts" and value in earlier:  # a FASTA file or a taxonomy may serve two runs
            terminal.show_notes([Note(f'--counts names "{value}" twice. It is read once.', warning=True)])
        else:
            setattr(namespace, self.dest, [*earlier, value] if earlier else value)


def _add(group: Any, flag: str, metavar: str, text: str, repeatable: bool = False, **more: Any) -> None:
    if repeatable:
        text, more["action"] = f"{text} (repeatable)", "append"
    group.add_argument(flag, metavar=metavar, help=text, **more)


def add_inputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the study", "Formats are known by content. FILE:name picks an R object or an Excel sheet."
    )
    _add(
        group,
        "--counts",
        "FILE",
        "reads for each sample and ASV: .rds, .RData, phyloseq, .qza, BIOM, text, Excel; once for each run",
        action=_OneOrMore,
    )
    _add(group, "--metadata", "FILE", "the sample sheet, unless it is in the counts' file")
    text = "FASTA or .qza, unless the table's IDs are the sequences; in the order of --counts"
    _add(group, "--sequences", "FILE", text, action=_OneOrMore)
    text = "names for the ASVs, and their genera and families; in the same order"
    _add(group, "--taxonomy", "FILE", text, action=_OneOrMore)
    _add(group, "--tree", "FILE", "use this tree's patristic distances in place of JC69")
    _add(group, "--distances", "FILE", "use this square table in place of JC69")
    group = parser.add_argument_group("only where a message asks for them")
    _add(group, "--asvs-in", "rows|columns", "which way the count table lies")
    _add(group, "--id-column", "COLUMN", "the sample sheet's column of sample IDs")
    _add(group, "--encoding", "NAME", "of text files, such as cp1250")


def add_run(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    group = parser.add_argument_group("what to compare")
    _add(group, "--test", "COLUMN", "the variable of interest: groups or a number")
    _add(
        group,
        "--baseline",
        "LEVEL",
        "the level to compare against (default: an evident control, else the first)",
    )
    _add(group, "--adjust", "COLUMN", "a covariate", repeatable=True)
    _add(group, "--categorical", "COLUMN", "a column whose numbers are labels", repeatable=True)
    text = 'keep these samples: site=gut, "site!=skin", "age>=18"; one column\'s = values are alternatives'
    _add(group, "--where", "CONDITION", text, repeatable=True)
    text = "samples that belong together: a patient, a household; twice for mice in cages"
    _add(group, "--subject", "COLUMN", text, action="append")
    _add(group, "--time", "COLUMN", "with --subject: test each subject's trend, or with --before its change")
    _add(group, "--before", "A[,B]", "values of --time, or first; several are averaged")
    _add(group, "--after", "C[,D]", "values of --time, or last, or later")
    text = "the groups were assigned at random: adjust for the baseline in place of subtracting it"
    group.add_argument("--randomised", "--randomized", action="store_const", const=True, help=text)
    _add(group, "--period", "COLUMN", "a crossover: the periods in which each subject had each treatment")
    _add(
        group, "--by", "COLUMN", "also compare within each visit, site or sex, and test whether that differs"
    )
    _add(group, "--breaks", "0,6,12", "cut a --by of numbers or dates into windows")
    _add(group, "--formula", "F", 'fixed effects in place of --test and --adjust: "arm * sex + log(age)"')
    _add(group, "--term", "T", "the term of --formula to test")
    text = (
        "among three or more groups: each against the baseline (default), all pairs, or a trend across them"
    )
    _add(group, "--contrasts", "baseline|pairwise|ordered", text)
    _add(group, "--levels", "A,B,C", "the groups to compare, in their order", action="append")
    _add(
        group,
        "--follow-up",
        "COLUMN",
        "in place of --test: the time from the sample to the event, or to last contact",
    )
    _add(group, "--event", "COLUMN[=A,B]", "with --follow-up: who had the event")

    _add_cleaning(parser)

    group = parser.add_argument_group("a reviewer's questions")
    _add(
        group,
        "--screen",
        "COLUMN",
        "in place of --test: test each, with one error rate for all",
        repeatable=True,
    )
    _add(group, "--also-adjust", "COLUMN", "see which findings this covariate would weaken", repeatable=True)
    _add(group, "--describe", "COLUMN", "show it in the table of who was studied", repeatable=True)
    _add(group, "--confirm", "FOLDER", "also test the findings of an earlier run, in this study")
    _add(group, "--confirm-as", "EARLIER=HERE", "what a group of that run is called here", repeatable=True)

    group = parser.add_argument_group("what is measured")
    _add(group, "--rank", "RANK", "test genera, families or another rank in place of ASVs")
    text = "test genera and families beside the ASVs (default: yes)"
    group.add_argument("--taxa", action=argparse.BooleanOptionalAction, help=text)
    _add(group, "--load", "COLUMN", "each sample's measured total, as from qPCR: effects are then absolute")
    text = "reads drawn from each sample for diversity (default: the shallowest's, outliers aside)"
    _add(group, "--diversity-depth", "N", text)

    group = parser.add_argument_group("the method")
    _add(group, "--method", "calibrated|paper", f"whose calls are the headline (default: {Settings.method})")
    _add_alpha(group)
    _add(group, "--reference", "ASV", "take log-ratios to this ASV, such as a spike-in", repeatable=True)
    text = "add FDR_L: both versions at k = 2 and 3, or one such as fdrl2_k5"
    _add(group, "--compare", "NAME", text, repeatable=True, nargs="?", const="fdrl")
    _add_tree(parser)

    group = parser.add_argument_group("filters")
    _add(group, "--min-reads", "N", f"that a sample needs (default: {Settings.min_reads})")
    _add(group, "--min-count", "N", "reads for an ASV to count as present (default: 1; paper: 4)")
    _add(
        group,
        "--min-prevalence",
        "SHARE",
        "of samples in which it must be present (default: 0.1; paper: 0.2)",
    )

    group = parser.add_argument_group("how far to trust it")
    _add(group, "--bootstrap", "N", f"resamples of the subjects; 0 for none (default: {Settings.bootstrap})")
    _add(group, "--shuffles", "N", f"runs with shuffled labels; 0 for none (default: {Settings.shuffles})")
    text = "retest the calls under other choices (default: yes, unless --bootstrap 0)"
    group.add_argument("--sensitivity", action=argparse.BooleanOptionalAction, help=text)
    _add(group, "--seed", "N", f"of all random draws (default: {Settings.seed})")

    group = add_output(parser, "DIR")
    _add(group, "--title", "TEXT", "the report's title (default: what was found)")
    text = "--no-figures writes the tables and a report without figures, which is much quicker"
    group.add_argument("--figures", action=argparse.BooleanOptionalAction, help=text)
    _add(group, "--config", "FILE.toml", "read options from a file; flags override it")
    _add(group, "--jobs", "N", "processes for resampling; results do not depend on it (default: all cores)")
    _add(group, "--cache", "DIR", "keep alignments here, for other runs on the same ASVs")


def _add_cleaning(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("from the sequencer's output to the community")
    _add(group, "--sum-by", "COLUMN", "add up the samples that share a value, such as one specimen's")
    text = "leave out a taxon, besides mitochondria and chloroplasts; none keeps those"
    _add(group, "--drop-taxa", "NAME", text, repeatable=True)
    _add(group, "--blanks", "COLUMN=VALUE", "name the blanks, where they are not evident", repeatable=True)
    text = "mark the contaminants that the blanks make likely (default), or leave them out"
    _add(group, "--contaminants", "flag|drop", text)


def add_dart(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the features")
    _add(group, "--pvalues", "FILE", "a table of IDs and p-values", required=True)
    _add(group, "--distances", "FILE", "a square table with the same IDs", required=True)
    _add(group, "--samples", "N", "the sample size behind the p-values", required=True)
    _add_alpha(group)
    _add_tree(parser)
    add_output(parser, "FILE", required=True)


def add_output(parser: argparse.ArgumentParser, metavar: str, **more: Any) -> Any:
    group = parser.add_argument_group("output and running")
    text = "where to write" + (" (default: %(default)s)" if "default" in more else "")
    group.add_argument("-o", "--output", metavar=metavar, help=text, **more)
    group.add_argument("--overwrite", action="store_true", help="replace earlier results there")
    return group


def _add_alpha(group: Any) -> None:
    _add(group, "--alpha", "A", f"the false discovery rate (default: {Settings.alpha})")


def _add_tree(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the aggregation tree (tuned unless given)")
    _add(group, "--layers", "L", "the number of layers; 1 tests each feature alone")
    _add(group, "--max-children", "M", "of a node: 2 or more, or inf (default: inf if calibrated, else 3)")
    _add(
        group,
        "--max-distance",
        "G",
        "g, the widest a node may be, on layer 2, 3, ...",
        nargs="+",
        action="extend",
    )
