"""The files that people look at: figures, the report, the workbook and the annotated tree."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report.figure_list import ListedFigure
from microdart.report.files.itol import write_itol
from microdart.report.files.newick import write_trees
from microdart.report.files.workbook import write_workbook
from microdart.report.options import Presentation
from microdart.report.page.document import write_report
from microdart.report.tables.main import Tables


def write_presentation(findings: Findings, tables: Tables, folder: Path, wanted: Presentation) -> None:
    """Without figures matplotlib is never imported."""
    drawn, trees = [], {}
    if wanted.figures:
        from microdart.report.figures.gallery import listed_figures
        from microdart.report.page.explorer import explorers

        drawn, trees = _draw(list(listed_figures(findings)), folder), explorers(findings)
    write_report(findings, tables["summary"], drawn, folder / "report.html", wanted.title, trees)
    write_workbook(findings, tables, folder / "results.xlsx", wanted.title)
    write_trees(findings, folder)
    write_itol(findings, folder / "itol")


def draw_ahead(findings: Findings, folder: Path) -> None:
    """The figures that can be drawn while checks still run."""
    from microdart.report.figures.gallery import listed_figures

    is_checked = findings.bootstrap or findings.shuffles or findings.sensitivity
    are_taxa_checked = all(each.bootstrap for each in findings.higher_ranks[:1])
    ready = (each for each in listed_figures(findings) if is_checked or not each.shows_checks)
    _draw([each for each in ready if are_taxa_checked or not each.shows_taxa], folder)


def _draw(wanted: list[ListedFigure], folder: Path) -> list[tuple[ListedFigure, str]]:
    """Each with its SVG. The folder was empty, so what is in it was drawn ahead."""
    from microdart.report.figures.style import save_figure

    (folder := folder / "figures").mkdir(exist_ok=True)
    for each in wanted:
        if not (folder / f"{each.name}.svg").exists():
            save_figure(each.draw(), folder / each.name)
    return [(each, (folder / f"{each.name}.svg").read_text(encoding="utf-8")) for each in wanted]
