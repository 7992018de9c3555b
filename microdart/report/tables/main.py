"""The tables that are both files and sheets of the workbook."""

import pandas as pd

from microdart.findings import Findings
from microdart.report.tables.results import methods_table, results_table, summary_table
from microdart.report.tables.taxa import taxa_table

Tables = dict[str, pd.DataFrame]  # by the name of the file, without its suffix


def main_tables(findings: Findings) -> Tables:
    return {
        "results": results_table(findings),
        **({"taxa": taxa_table(findings)} if findings.settings.taxa else {}),
        **({} if findings.confirmed is None else {"confirmation": findings.confirmed}),
        "methods": methods_table(findings),
        "summary": summary_table(findings),
    }
