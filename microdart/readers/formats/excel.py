"""Workbooks: .xlsx, .xlsb, .xls and .ods. Formulas give their saved values, and are not evaluated."""

from microdart.messages import InputError
from microdart.readers.contents import Part
from microdart.readers.formats.header_rows import find_table
from microdart.readers.formats.merged_cells import unmerge
from microdart.readers.formats.native import parse_in_child
from microdart.sheet.cells import cell_text


def read_workbook(data: bytes) -> list[Part]:
    parts = []
    for name, ((top, left), values, merged) in parse_in_child("workbook", data, "an Excel workbook").items():
        cells = [
            ["0" if value == 0 and value is not False else cell_text(value) for value in row]
            for row in values
        ]
        if any(map(any, cells)):
            spans = [
                (range(first[0] - top, last[0] - top + 1), range(first[1] - left, last[1] - left + 1))
                for first, last in merged
                if first[0] <= last[0] and first[1] <= last[1]
            ]
            unmerged = unmerge(cells, spans)
            table, notes = find_table(list(enumerate(cells, top + 1)))
            parts.append(Part(table, "Excel sheet", name, notes=unmerged + notes))
    if not parts:
        raise InputError("it is an Excel workbook whose sheets are all empty.")
    return parts
