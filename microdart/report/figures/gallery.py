"""Which figures a run writes, under what names, and how the report says to read them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from microdart.findings import Findings
from microdart.report import figures
from microdart.report.figure_list import ListedFigure, drawn_comparisons, file_name, leading_comparison
from microdart.report.figures import abundance, forest, tree
from microdart.report.words.phrases import comparison_words, level, method_name

_MOST_PAGES = 3  # of one figure, where there is one comparison


def listed_figures(findings: Findings) -> Iterator[ListedFigure]:
    lead = leading_comparison(findings)
    caption = "The result on one page, for a slide or a paper. The figures below give the detail."
    yield ListedFigure(
        "summary",
        partial(figures.plot_summary, findings, lead),
        "findings",
        lead,
        "In one figure",
        caption,
        shows_checks=True,
        shows_taxa=True,
    )
    for taxa in findings.higher_ranks[:1]:
        yield from _of_taxa(taxa, lead)
    if findings.screened:
        caption = "Each row is a bacterium, and each column a variable. Only the marked cells are findings."
        yield ListedFigure(
            "screen",
            partial(figures.plot_screen, findings),
            "findings",
            0,
            "All the variables at a glance",
            caption,
        )
    if findings.confirmed is not None:
        caption = (
            "Each row is an earlier finding. It went the same way here if both marks lie on the same side of "
            "1."
        )
        yield ListedFigure(
            "confirmation",
            partial(figures.plot_confirmation, findings),
            "findings",
            0,
            "The two studies side by side",
            caption,
        )
    for index in drawn_comparisons(findings):
        yield from _of_findings(findings, index)
        yield from _of_checks(findings, index)
    yield from _of_community(findings)
    caption = (
        "How many reads each sample gave. Rare bacteria are seen more often in samples with more reads, so "
        "the samples being compared should be alike in this."
    )
    yield ListedFigure("depth", partial(figures.plot_depth, findings), "data", 0, "Sequencing depth", caption)


def _of_taxa(taxa: Findings, index: int) -> Iterator[ListedFigure]:
    """The genera lead the first page, so they get the two plainest figures of the ASVs."""
    for each in _of_findings(taxa, index):
        if (kind := each.name.partition("_")[0]) in ("forest", "abundance") and each.section:
            yield replace(each, name=f"{kind}_{taxa.noun.one}", title=f"{each.title}: {taxa.noun.many}")


def _of_community(findings: Findings) -> Iterator[ListedFigure]:
    captions = {
        "diversity": (
            figures.plot_diversity,
            "Diversity",
            "How many kinds of bacteria a sample holds (left), and how many and how evenly (right).",
        ),
        "ordination": (
            figures.plot_ordination,
            "How alike the samples are",
            "Samples with similar communities lie close together. Groups can differ and still overlap.",
        ),
        "composition": (
            figures.plot_composition,
            "The main taxa",
            "These are averages, and single samples differ widely from them. No test is behind this figure.",
        ),
    }
    if findings.settings.load:
        caption = "How many microbes each sample held in all. This is what makes the findings absolute."
        captions = {"load": (figures.plot_load, "The total load", caption), **captions}
    for name, (plot, title, caption) in captions.items():
        yield ListedFigure(name, partial(plot, findings), "community", 0, title, caption)


def _of_findings(findings: Findings, index: int) -> Iterator[ListedFigure]:
    count = int(findings.calls[findings.settings.method][index].called.sum())
    has_effects, words = not findings.comparisons[index].is_global, comparison_words(findings, index)
    one, many = findings.noun.one, findings.noun.many
    most_pages = _MOST_PAGES if len(findings.comparisons) == 1 else 1

    def single(name: str, plot: Callable[..., Figure], title: str, caption: str) -> ListedFigure:
        return ListedFigure(
            file_name(findings, index, name),
            partial(plot, findings, index),
            "findings",
            index,
            title,
            caption,
        )

    def pages(
        name: str, plot: Callable[..., Figure], size: int, title: str = "", caption: str = ""
    ) -> Iterator[ListedFigure]:
        if count > size:
            caption += f" Shown are {size} of the {count:,} findings."
        for page in range(1, min(math.ceil(count / size), most_pages) + 1):
            section = "findings" if title and page == 1 else ""
            draw = partial(plot, findings, index, page)
            yield ListedFigure(file_name(findings, index, name, page), draw, section, index, title, caption)

    if findings.lifetimes:
        caption = (
            "Each curve starts with everyone, and steps down at each event. The further apart the two curves "
            "of a panel, the stronger the link. Below them are the numbers of subjects still being followed."
        )
        yield single("survival", figures.plot_survival, "Who had the event, and when", caption)
    if findings.course and index == drawn_comparisons(findings)[0]:
        caption = (
            "Each line follows one group from visit to visit. The panels show the leading findings, if there "
            "are any, and the diversity. Overlapping or separate intervals at one visit are no test."
        )
        yield single("course", figures.plot_course, "The course over time", caption)
    if findings.distances.kind != "none":
        caption = _tree_caption(findings, index, count)
        yield replace(
            single("tree", figures.plot_tree, "The family tree of the bacteria", caption),
            is_tree=True,
            shows_checks=True,
        )
        if count > tree.BELOW_OVERVIEW and len(findings.asvs) > tree.ALL_IN_ROWS:
            closeups = pages("tree_closeup", figures.plot_tree_closeup, tree.PER_PAGE)
            yield from (replace(each, shows_checks=True) for each in closeups)
    if has_effects:
        ways = " It can differ in how many carry it, in how much the carriers have, or in both."
        caption = (
            f"Each row is a finding.{'' if findings.lifetimes else ways} Right of the line at 1: {words.up}. "
            f"Left of it: {words.down}. The dot is the best estimate, and the line through it the range that "
            "the data leave open. A line can cross 1 where a finding rests on its relatives, or on weak "
            "signs together."
        )
        yield from pages(
            "forest", figures.plot_forest, forest.PER_PAGE, "How large the differences are", caption
        )
    caption = (
        "The measurements themselves, one panel for each finding. The bars say how many samples have the "
        f"{one} at all, and the dots how much of it those samples have. Each grid line is ten times the one "
        "below."
    )
    yield from pages(
        "abundance", figures.plot_abundance, abundance.PER_PAGE, "The data behind the findings", caption
    )
    if has_effects:
        caption = (
            f"Each point is one {one}. To the right: {words.up}. To the left: {words.down}. The higher a "
            f"point, the harder it is to put down to chance. Among so many {many} some rise high by "
            "chance alone, so "
            + ("only the coloured ones are findings." if count else "none of these is a finding.")
        )
        yield single("volcano", figures.plot_volcano, f"All tested {many} at a glance", caption)


def _tree_caption(findings: Findings, index: int, count: int) -> str:
    words = comparison_words(findings, index)
    text = f"Each tip is one {findings.noun.one}, and close relatives are on nearby branches. "
    if len(findings.asvs) > tree.ALL_IN_ROWS:
        below = "the findings" if count else "those that came closest"
        text += f"The circle (a) has all of them, and the rows (b) enlarge {below}. "
    if not count:
        return text + "None is a finding."
    if findings.comparisons[index].is_global:
        text += "Purple marks a finding. "
    else:
        text += f"Orange findings: {words.up}. Blue findings: {words.down}. "
        if (findings.effects[index].differs_in == "mixed").any():
            text += "In purple ones, carriage and amount go opposite ways. "
    return text + "The open circles at the far right show what other methods say; they are not findings."


def _of_checks(findings: Findings, index: int) -> Iterator[ListedFigure]:
    def check(name: str, plot: Callable[..., Figure], title: str, caption: str) -> ListedFigure:
        return ListedFigure(
            file_name(findings, index, name), partial(plot, findings, index), "checks", index, title, caption
        )

    settings = findings.settings
    if findings.shuffles:
        caption = (
            "With the labels shuffled there is nothing to find, so every call is a false alarm. A sound "
            f"method raises one in about {level(settings.alpha)} of shuffles or fewer (left). A real result "
            "that lies well beyond the grey dots (right) is hard to put down to chance."
        )
        yield check("negative_control", figures.plot_negative_control, "A negative control", caption)
    if findings.bootstrap:
        caption = (
            "The subjects were drawn again at random, and the whole analysis repeated. Those at the right "
            "of a panel are called nearly every time, those at the left hardly ever, and those in between "
            "depend on who happened to take part."
        )
        yield check("stability", figures.plot_stability, "Stability", caption)
    caption = (
        f"Each {findings.noun.one} is first tested alone (layer 1). Those not called are then tested "
        "with their closest relatives (layer 2 and up). Only the purple row, "
        f"{method_name(settings.method)}, gives this report's findings."
    )
    yield check("aggregation_tree", figures.plot_aggregation_tree, "How relatives were grouped", caption)
