"""What went into an analysis, in the terms that its findings are told in."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from microdart.analysis.setup import Selection
from microdart.designs.words import Picture
from microdart.messages import Note, plural, preview
from microdart.models.comparisons import describe_model
from microdart.models.selected import selection_phrases
from microdart.multitest.dart import Calls
from microdart.settings import Settings
from microdart.study import Study

# RDP files all cyanobacteria under the phylum "Cyanobacteria/Chloroplast".
_ORGANELLE = re.compile(r"mitochondria|(?<!/)chloroplast", re.I)


def description(study: Study, selection: Selection, settings: Settings) -> str:
    return describe_model(selection.model, settings, selection_phrases(study, settings))


def sample_table(selection: Selection, settings: Settings) -> pd.DataFrame:
    """See `Findings.samples`."""
    samples, focus = selection.samples, selection.model.predictors.focus
    table = pd.DataFrame({"subject": samples.subject})
    grouped = focus is not None and bool(focus.levels)
    codes, levels = (focus.values, focus.levels) if focus and grouped else (0 * samples.subject, ("all",))
    table["group"] = pd.Categorical.from_codes(codes, levels)
    table["value"] = focus.values if focus and not grouped else np.nan
    table["time"] = np.nan
    if selection.model.design.picture is Picture.COURSES:
        column = samples.columns[str(settings.time)]
        table["time"] = column.values.to_numpy()
        if column.kind == "date":
            table["time"] -= table.groupby("subject")["time"].transform("min")
    visits = selection.model.words.visits
    codes = np.asarray(samples.read_from, dtype=int) if visits else np.full(len(table), -1)
    table["visit"] = pd.Categorical.from_codes(codes, visits)
    table["reads"] = samples.reads
    loads = samples.loads(settings.load)
    table["load"] = np.nan if loads is None else loads
    return table


def asv_tables(selection: Selection, tested: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tested ASVs, and all the others with their reasons."""
    catalog, filtered = selection.catalog, selection.filtered
    asvs, references = filtered.kept[tested], np.delete(filtered.kept, tested)
    table = catalog.lineages.iloc[asvs].reset_index(drop=True)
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


def organelle_notes(asvs: pd.DataFrame, calls: Sequence[Calls]) -> list[Note]:
    """16S primers also amplify the mitochondria and chloroplasts of the host and of its food."""
    called = np.any([each.called for each in calls], axis=0)
    lineages = asvs.to_numpy()[called]
    ids = [name for name, *ranks, _sequence in lineages if _ORGANELLE.search(" ".join(ranks))]
    text = (
        f"The findings include {plural(len(ids), 'ASV')} that the taxonomy names as mitochondria or "
        "chloroplasts. Those are DNA of the host or of food, and not bacteria."
    )
    return [Note(text, warning=True, detail=f"See {preview(ids, 8)}.")] if ids else []
