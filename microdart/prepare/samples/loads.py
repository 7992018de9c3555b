"""Each sample's measured total, from qPCR or flow cytometry."""

import re

from microdart.messages import InputError, Note, option, plural, preview
from microdart.sheet.columns import Column
from microdart.sheet.names import words_of
from microdart.sheet.samples import SampleFilter

_LOGGED_NAME = re.compile(r"log|lg|ln|ct|cq")
_HIGHEST_LOG = 45  # log2 of the cells in a gram of stool, and the last cycle of a qPCR
_HIGHEST_LOG10 = 14
_LEAST_RANGE = 2.5  # real loads differ more than this between samples


def drop_unusable_loads(usable: SampleFilter, column: Column) -> None:
    name = column.name
    if column.kind != "number":
        raise InputError(
            f'{option("load")}: "{name}" holds {column.kind}s, and a load is a number, such as 3.2e10.'
        )
    for test, state, why in (
        (lambda loads: loads.isna(), "missing", ""),
        (
            lambda loads: loads == 0,
            "zero",
            " If those were below detection, enter half the limit: they are the lowest.",
        ),
    ):
        if len(gone := usable.drop(test(column.values[usable.left]), f"{name} is {state}")):
            text = f"Left out {plural(len(gone), 'sample')} whose {name} is {state}.{why}"
            usable.notes.append(Note(text, bool(why), f"See {preview(gone, 8)}."))

    low, high = column.values[usable.left].min(), column.values[usable.left].max()
    if low == high:
        raise InputError(
            f'{option("load")}: "{name}" is {low:g} in every sample, so it measures nothing. Leave out '
            f"{option('load')}."
        )
    extent = f"runs from {low:.3g} to {high:.3g}"
    says_so = any(map(_LOGGED_NAME.fullmatch, words_of(name)))
    if low < 0 or (high <= _HIGHEST_LOG and (says_so or (low > 1 and high < _LEAST_RANGE * low))):
        raise InputError(
            f'{option("load")}: "{name}" {extent}, which looks like logarithms or qPCR cycles.\n'
            "Give the loads themselves, such as 10^x or 2^-Ct. If these are the loads, multiply them by "
            "1,000: the unit makes no difference."
        )
    if low > 1 and high <= _HIGHEST_LOG10:
        text = (
            f"{name} {extent}. It was taken as it is. If it is a logarithm, the absolute effects are wrong."
        )
        usable.notes.append(Note(text, warning=True))
