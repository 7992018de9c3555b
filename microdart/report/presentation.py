"""The files that people look at: figures, the report, the workbook and the annotated tree."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report.figures.gallery import exhibits
from microdart.report.figures.style import save_figure, styled
from microdart.report.files.itol import write_itol
from microdart.report.files.newick import write_trees
from microdart.report.files.workbook import write_workbook
from microdart.report.page.document import write_report
from microdart.report.tables.results import results_table


def write_presentation(findings: Findings, folder: Path) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    with styled():
        drawn = [
            (each, save_figure(each.draw(), folder / "figures" / each.name)) for each in exhibits(findings)
        ]
    table = results_table(findings)
    write_report(findings, table, drawn, folder / "report.html")
    write_workbook(findings, table, folder / "results.xlsx")
    write_trees(findings, folder)
    write_itol(findings, folder / "itol")
