"""What went into an analysis, in the terms that its findings are told in."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from microdart.analysis.effects import Effects
from microdart.analysis.methods import Pass
from microdart.analysis.setup import Selection
from microdart.messages import Note, plural, preview
from microdart.models.wording import describe_model, visit_names
from microdart.prepare.catalog import taxonomy_of
from microdart.prepare.samples import conditions
from microdart.readers.columns import subject_like_columns
from microdart.settings import Settings
from microdart.study import Study

# RDP files all cyanobacteria under the phylum "Cyanobacteria/Chloroplast".
_ORGANELLE = re.compile(r"mitochondria|(?<!/)chloroplast", re.I)


def description(study: Study, selection: Selection, settings: Settings) -> str:
    """The sentence gets mailed, so the values of a column that could name people are left out of it."""
    wanted = conditions(settings.where, list(study.metadata.columns))
    personal = {settings.subject, *subject_like_columns(study.metadata[list(wanted)])}
    phrases = [
        f"{name} has one of the selected values"
        if name in personal or study.metadata[name].dropna().is_unique
        else f"{name} is {' or '.join(values)}"
        for name, values in wanted.items()
    ]
    return describe_model(selection.model, settings, phrases)


def sample_table(selection: Selection, settings: Settings) -> pd.DataFrame:
    """See `Findings.samples`."""
    samples, focus = selection.samples, selection.model.focus
    table = pd.DataFrame({"subject": samples.subject})
    grouped = focus is not None and bool(focus.levels)
    codes, levels = (focus.values, focus.levels) if focus and grouped else (0 * samples.subject, ("all",))
    table["group"] = pd.Categorical.from_codes(codes, levels)
    table["value"] = focus.values if focus and not grouped else np.nan
    table["time"] = np.nan
    if selection.model.kind == "trend":
        column = samples.columns[str(settings.time)]
        table["time"] = column.values.to_numpy()
        if column.kind == "date":
            table["time"] -= table.groupby("subject")["time"].transform("min")
    visits = np.full(len(table), -1) if samples.is_after is None else samples.is_after.astype(int)
    table["visit"] = pd.Categorical.from_codes(visits, visit_names(settings) if settings.before else ())
    table["reads"] = samples.reads
    return table


def asv_tables(study: Study, selection: Selection, tested: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tested ASVs, and all the others with their reasons."""
    catalog, filtered = selection.catalog, selection.filtered
    asvs, references = filtered.kept[tested], np.delete(filtered.kept, tested)
    table = taxonomy_of(study, [catalog.members[asv] for asv in asvs])
    table.insert(0, "asv_id", catalog.ids[asvs])
    table["sequence"] = catalog.sequences[asvs]
    untested = pd.DataFrame(
        {
            "id": catalog.ids[references],
            "reason": "the reference of the log-ratios",
            "sequence": catalog.sequences[references],
        }
    )
    return table, pd.concat([untested.astype(object), filtered.excluded], ignore_index=True)


def organelle_notes(asvs: pd.DataFrame, real: Pass, settings: Settings) -> list[Note]:
    """16S primers also amplify the mitochondria and chloroplasts of the host and of its food."""
    called = np.any([calls.called for calls in real.calls[settings.method]], axis=0)
    lineages = asvs[called].set_index("asv_id").drop(columns="sequence")
    ids = [name for name, *ranks in lineages.itertuples() if _ORGANELLE.search(" ".join(ranks))]
    text = (
        f"The findings include {plural(len(ids), 'ASV')} that the taxonomy names as mitochondria or "
        "chloroplasts. Those are DNA of the host or of food, and not bacteria."
    )
    return [Note(text, warning=True, detail=f"See {preview(ids, 8)}.")] if ids else []


def method_notes(real: Pass, effects: Sequence[Effects], settings: Settings) -> list[Note]:
    if settings.method == "paper":
        text = (
            "These calls are by DART as published, whose false discovery rate on real 16S data can be well "
            f"above the stated {settings.alpha:.0%}."
        )
        return [Note(text, warning=True, detail="--method calibrated is built to hold it.")]
    notes = []
    found = any(calls.called.any() for calls in real.calls["calibrated"])
    if not found and any(np.isinf(each.detectable).any() for each in effects):
        text = (
            "The study is so small that, among this many ASVs, chance alone could give one a perfect result. "
            "To be found, a difference must be shared by several."
        )
        notes.append(Note(text, warning=True))
    if real.share_thinned:
        text = (
            "Sequencing depth went with the tested variable, which alone would make ASVs seem to differ. "
            f"To balance it, {real.share_thinned:.0%} of the reads were set aside at random."
        )
        notes.append(Note(text, warning=real.share_thinned > 0.8))
    members = real.references["calibrated"]
    if not settings.reference and members.mean() < 0.5:
        text = (
            f"Only {members.sum():,} of {len(members):,} ASVs moved like the typical one. When most of a "
            "community changes, sequencing cannot tell which part rose and which fell: read each direction "
            "as relative to the rest."
        )
        notes.append(Note(text, warning=True))
    return notes
