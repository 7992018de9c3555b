"""The files that people look at: figures, the report, the workbook and the annotated tree."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report.exhibits import Exhibit
from microdart.report.files.itol import write_itol
from microdart.report.files.newick import write_trees
from microdart.report.files.workbook import write_workbook
from microdart.report.options import Presentation
from microdart.report.page.document import write_report
from microdart.report.tables.results import results_table


def write_presentation(findings: Findings, folder: Path, wanted: Presentation) -> None:
    """Without figures matplotlib is never imported."""
    drawn, trees = [], {}
    if wanted.figures:
        from microdart.report.page.explorer import explorers

        drawn, trees = _draw(findings, folder / "figures"), explorers(findings)
    table = results_table(findings)
    write_report(findings, table, drawn, folder / "report.html", wanted.title, trees)
    write_workbook(findings, table, folder / "results.xlsx", wanted.title)
    write_trees(findings, folder)
    write_itol(findings, folder / "itol")


def _draw(findings: Findings, folder: Path) -> list[tuple[Exhibit, str]]:
    from microdart.report.figures.gallery import exhibits
    from microdart.report.figures.style import save_figure, styled

    folder.mkdir(exist_ok=True)
    with styled():
        return [(each, save_figure(each.draw(), folder / each.name)) for each in exhibits(findings)]
