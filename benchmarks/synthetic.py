"""Simulated studies of any size, for timing: 16S-like sequences, sparse counts, a tenth responding."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, csr_matrix, hstack
from scipy.spatial.distance import cdist

import microdart
from microdart.simulation.evolution import ancestor, descend, radiate

_CLADE = 10


def _tables(samples: int, asvs: int) -> tuple[np.ndarray, pd.DataFrame]:
    """One arm is sequenced twice as deep, so that every pass pays for the thinning."""
    rng = np.random.default_rng(0)
    arm = np.arange(samples) % 2
    logs = rng.normal(2.5, 1, asvs) + rng.normal(0, 1, (samples, asvs)) + np.log(1 + arm)[:, None]
    logs[:, : asvs // 10] += arm[:, None]
    counts = rng.poisson(np.exp(logs)) * (rng.random((samples, asvs)) < rng.uniform(0.2, 0.7, asvs))
    metadata = pd.DataFrame({"arm": np.array(["placebo", "drug"])[arm]}, [f"S{at}" for at in range(samples)])
    return counts, metadata


def study_with_distances(samples: int, asvs: int) -> microdart.Study:
    counts, metadata = _tables(samples, asvs)
    rng, ids = np.random.default_rng(1), [f"ASV{at}" for at in range(asvs)]
    points = rng.normal(0, 0.07, (asvs, 8))[np.arange(asvs) // _CLADE] + rng.normal(0, 0.01, (asvs, 8))
    distances = pd.DataFrame(cdist(points, points), ids, ids)
    return microdart.read_study(pd.DataFrame(counts, metadata.index, ids), metadata, distances=distances)


def write_study(folder: Path, samples: int, common: int, rare: int) -> list[object]:
    """Writes BIOM, FASTA, taxonomy and metadata, and returns the options that name them."""
    import biom
    import h5py

    counts, metadata = _tables(samples, common)
    rng, random = np.random.default_rng(2), np.random.RandomState(0)
    cells = rng.integers(0, samples, 10 * rare), np.repeat(np.arange(rare), 10)
    table = hstack([csr_array(counts), coo_array((rng.geometric(0.2, 10 * rare), cells), (samples, rare))])
    root = ancestor(random)
    phyla = [descend(root, 0.1, random, 0.5) for _ in range(12)]
    founders = [descend(phyla[at % 12], 0.06, random, 0.2) for at in range(common // _CLADE)]
    sequences = [sequence for gene in founders for sequence in radiate(gene, _CLADE, 0.006, random)]
    sequences += [str(descend(founders[at % len(founders)], 0.03, random)) for at in range(rare)]
    ids = [f"ASV{at}" for at in range(len(sequences))]
    clades = [at // _CLADE for at in range(common)] + [at % len(founders) for at in range(rare)]

    with h5py.File(folder / "table.biom", "w") as file:
        biom.Table(csr_matrix(table.T, dtype=float), ids, list(metadata.index)).to_hdf5(file, "benchmark")
    fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in zip(ids, sequences, strict=True))
    (folder / "asvs.fasta").write_text(fasta, encoding="ascii")
    ranks = {
        "Phylum": [f"Phylum{clade % 12}" for clade in clades],
        "Genus": [f"Genus{clade}" for clade in clades],
    }
    pd.DataFrame({"Kingdom": "Bacteria", **ranks}, ids).to_csv(folder / "taxonomy.csv")
    metadata.to_csv(folder / "samples.csv", index_label="sample")
    files = {
        "counts": "table.biom",
        "sequences": "asvs.fasta",
        "taxonomy": "taxonomy.csv",
        "metadata": "samples.csv",
    }
    return [word for role, name in files.items() for word in (f"--{role}", folder / name)]
