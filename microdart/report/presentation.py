"""The files that people look at: figures, the report, the workbook and the annotated tree."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report.document import write_report
from microdart.report.figures.style import save_figure, styled
from microdart.report.gallery import exhibits
from microdart.report.itol import write_itol
from microdart.report.newick import write_trees
from microdart.report.tables import results_table
from microdart.report.workbook import write_workbook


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
