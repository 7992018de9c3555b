"""Workbooks: .xlsx, .xlsb, .xls and .ods. Formulas give their saved values, and are not evaluated."""

from microdart.messages import InputError
from microdart.readers.contents import Part
from microdart.readers.formats.header_rows import Row, find_table
from microdart.readers.formats.native import parse_in_child
from microdart.sheet.cells import cell_text


def read_workbook(data: bytes) -> list[Part]:
    parts = []
    for name, (top, values) in parse_in_child("workbook", data, "an Excel workbook").items():
        rows: list[Row] = [
            (line, ["0" if value == 0 and value is not False else cell_text(value) for value in row])
            for line, row in enumerate(values, top + 1)
        ]
        if any(any(cells) for _, cells in rows):
            table, notes = find_table(rows)
            parts.append(Part(table, "Excel sheet", name, notes=notes))
    if not parts:
        raise InputError("it is an Excel workbook whose sheets are all empty.")
    return parts
