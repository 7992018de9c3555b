"""The files that people look at: figures, the report, the workbook and the annotated tree."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report import tables


def write_presentation(findings: Findings, folder: Path) -> None:
    table = tables.results_table(findings)
    (folder / "figures").mkdir(exist_ok=True)
    (folder / "tree.nwk").write_text(
        findings.phylogeny.write(format=5, quoted_node_names=True) + "\n", encoding="utf-8"
    )
    (folder / "report.html").write_text(table[table["called"]].to_html(index=False), encoding="utf-8")
    options = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    table.to_excel(folder / "results.xlsx", index=False, engine="xlsxwriter", engine_kwargs=options)
