"""The data of the tree that can be explored. Its words are made here, so that the script only draws."""

from typing import Any

import numpy as np

from microdart.findings import Findings
from microdart.report.exhibits import drawn_comparisons
from microdart.report.figures.tree_layout import lay_out
from microdart.report.look import DIRECTION, QUIET, direction_keys, phylum_colours, phylum_keys, series_keys
from microdart.report.tables.rows import asv_rows, strongest_calls
from microdart.report.words.natural import Teller, sizes
from microdart.report.words.phrases import amount_scale, p_text, percent, sentence_case, size_meaning

MOST_CELLS = 36_000  # a tip counts for its cells and six more; this keeps the data near 2 MB


def explorers(findings: Findings) -> dict[int, dict[str, Any]]:
    """For each comparison that has figures."""
    indexes = drawn_comparisons(findings) if findings.distances.kind != "none" else []
    return {index: _explorer(findings, index, MOST_CELLS // len(indexes)) for index in indexes}


def _explorer(findings: Findings, index: int, room: int) -> dict[str, Any]:
    rows, cells, teller = asv_rows(findings, index), findings.cells, Teller(findings, index)
    words, colours, keys = findings.comparisons[index], phylum_colours(rows), series_keys(cells)
    series = cells.compared(words) if len(cells.series) > 4 else range(len(cells.series))
    shown = [cell for each in sorted(series) for cell in cells.of_series(each) if cell in cells.of_sample]
    ranked = [*strongest_calls(rows).index, *rows.index[~rows["called"]]]
    layout = lay_out(findings, ranked[: room // (len(shown) + 6)])
    quartiles, carried = findings.carriage.quartiles[:, shown], findings.carriage.carried[shown]
    scale, noun = amount_scale(findings), findings.noun
    logs = np.log10(quartiles).round(2)
    tips = [
        {
            "asv": int(row.Index),
            "name": row.name,
            "id": row.short_id,
            "clade": row.clade,
            "phylum": colours.get(row.phylum, QUIET) if colours else "",
            "colour": DIRECTION[row.direction] if row.called else "",
            "p": float(f"{np.nan_to_num(row.p_value, nan=1):.3g}"),
            "lines": _lines(row, teller),
            "cells": [
                [percent(share), round(share, 3), scale.text(median), *(three if share else [])]
                for share, median, three in zip(
                    carried[:, row.Index].tolist(),
                    quartiles[1, :, row.Index].tolist(),
                    logs[:, :, row.Index].T.tolist(),
                    strict=True,
                )
            ],
        }
        for row in rows.iloc[layout.asvs].itertuples()
    ]
    legend = [*(direction_keys(findings, index) if rows["called"].any() else []), *phylum_keys(rows)]
    some = f"This tree has {len(tips):,} of the {noun.count(len(rows))}: findings, then the most abundant."
    return {
        "one": noun.one,
        "many": noun.many,
        "amount": sentence_case(scale.name),
        "tips": tips,
        "leaves": layout.tips.tolist(),
        "parent": layout.parent.tolist(),
        "depth": layout.depth.round(4).tolist(),
        "place": layout.place.round(2).tolist(),
        "first": layout.first.tolist(),
        "last": layout.last.tolist(),
        "cells": [[cells.name(cell), keys[cell // len(cells.steps)].colour] for cell in shown],
        "legend": [[key.text, key.colour] for key in legend],
        "meaning": "" if words.is_global else f"× is the model's {size_meaning(findings, index)}.",
        "remark": some * (len(tips) < len(rows)),
    }


def _lines(row: Any, teller: Teller) -> list[str]:
    verdict = f"A finding: {teller.direction(row.Index, row.direction)}" if row.called else "Not a finding"
    evidence = [
        f"adjusted p-value {p_text(row.adjusted_p)}" * (not np.isnan(row.adjusted_p)),
        f"found with its group {row.group}" * bool(row.group),
        f"stability {percent(row.stability)}" * bool(row.called and not np.isnan(row.stability)),
    ]
    lines = [verdict, *map(str, sizes(row)), ", ".join(filter(None, evidence))]
    return [sentence_case(line) for line in lines if line]
