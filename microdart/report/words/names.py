"""What to call an ASV, and the clade that it is listed under."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from microdart.findings import Answers

_PLACEHOLDER = re.compile(
    r"uncultured|unclassified|unidentified|unknown|metagenome|incertae.sedis|^(gut|human)[ _]|^sp\.?$", re.I
)
_CODE = re.compile(r"[A-Z]{2,}-?\d+")  # a genus such as UCG-002 means nothing without its family
_HASH = re.compile(r"[0-9a-f]{20,}")


def printable(text: str) -> str:
    """Line breaks and control characters would break a label, and XML."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def name_asvs(result: Answers) -> pd.DataFrame:
    """A row for each tested ASV, with "" for what the taxonomy does not say.

    `taxon` goes down to the genus, and `name` to the species. `clade` is the family or the nearest
    rank above it, and without taxonomy the ASV's node on layer 2 of the aggregation tree.
    `kin` is the taxon, or else the clade.
    """
    ranks = [column for column in result.asvs.columns if column not in ("asv_id", "sequence")]
    lineages = [tuple(row) for row in result.asvs[ranks].fillna("").to_numpy()]
    named = {lineage: _names(dict(zip(ranks, lineage, strict=True))) for lineage in set(lineages)}
    table = pd.DataFrame([named[each] for each in lineages], columns=["name", "taxon", "clade", "phylum"])
    table["short_id"] = short_ids(list(result.asvs["asv_id"]))
    layers = result.trees[result.settings.method].layers
    nodes = layers[0].nodes if layers else np.arange(len(table))
    eldest = table.groupby(nodes)["short_id"]
    relatives = eldest.transform("first") + np.where(eldest.transform("size") > 1, " and relatives", "")
    table["clade"] = table["clade"].where(table["clade"] != "", relatives)
    table["kin"] = table["taxon"].where(table["taxon"] != "", table["clade"])
    return table


def short_ids(ids: Sequence[str]) -> list[str]:
    """Checksums, as QIIME 2 gives, are cut to the shortest start that tells them all apart."""
    for length in range(6, 20):
        cut = [name[:length] if _HASH.fullmatch(name) else name for name in ids]
        if len(set(cut)) == len(cut):
            return cut
    return list(ids)


def _names(lineage: Mapping[str, str]) -> tuple[str, str, str, str]:
    known = {
        rank: printable(name).replace("_", " ")
        for rank, name in lineage.items()
        if name and not _PLACEHOLDER.search(name)
    }
    species = known.pop("species", "")
    known.pop("strain", None)
    genus = known.pop("genus", "")
    rank, above = next(reversed(known.items()), ("", ""))
    clade = known.get("family", above)
    if not genus:
        taxon = f"{above} ({rank})" if above else ""
        return taxon or species, taxon or species, clade, known.get("phylum", "")
    taxon = f"{clade} {genus}".strip() if _CODE.fullmatch(genus) else genus
    is_binomial = species[:1].isupper() or species.startswith("[")
    name = species if is_binomial else f"{taxon} {species}".strip()
    return name, taxon, clade or genus, known.get("phylum", "")
