"""Peak memory and time of reading a large BIOM table, as HDF5, JSON and TSV.

    python benchmarks/read_biom.py [--samples 2000] [--asvs 50000] [--per-sample 1000]

Each file is read by a fresh Python. HDF5 is parsed by a child of that Python, and the two peaks
are added, which overstates the true one. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

FORMATS = ("hdf5", "json", "tsv")


def write_tables(folder: Path, samples: int, asvs: int, per_sample: int) -> int:
    import biom
    import h5py
    import numpy as np
    from scipy.sparse import coo_matrix

    rng = np.random.default_rng(0)
    rows = np.concatenate([rng.choice(asvs, per_sample, replace=False) for _ in range(samples)])
    counts = rng.geometric(0.02, len(rows)).astype(float)
    matrix = coo_matrix((counts, (rows, np.repeat(np.arange(samples), per_sample))), (asvs, samples)).tocsr()
    asv_ids, sample_ids = [rng.bytes(16).hex() for _ in range(asvs)], [f"S{at}" for at in range(samples)]
    lineages = [{"taxonomy": [f"{rank}__Name{at % 900}" for rank in "kpcofgs"]} for at in range(asvs)]
    table = biom.Table(matrix, asv_ids, sample_ids, lineages, type="OTU table")
    with h5py.File(folder / "hdf5", "w") as file:
        table.to_hdf5(file, "benchmark")
    with (folder / "json").open("w", encoding="utf-8") as text:
        table.to_json("benchmark", direct_io=text)
    with (folder / "tsv").open("w", encoding="utf-8") as text:  # as to_tsv does, in a fraction of the time
        print("# Constructed from biom file\n#OTU ID", *sample_ids, "taxonomy", sep="\t", file=text)
        for name, about, start, end in zip(asv_ids, lineages, matrix.indptr, matrix.indptr[1:], strict=False):
            cells = ["0.0"] * samples
            for at, count in zip(matrix.indices[start:end], matrix.data[start:end], strict=True):
                cells[at] = str(count)
            print("\t".join([name, *cells, "; ".join(about["taxonomy"])]), file=text)
    return int(counts.sum())


def measure(path: Path) -> tuple[int, float, float]:
    from microdart import read_study

    start = time.perf_counter()
    reads = int(read_study(path).counts.sum())
    seconds = time.perf_counter() - start
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return reads, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_fresh_python(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--asvs", type=int, default=50_000)
    parser.add_argument("--per-sample", type=int, default=1000, help="ASVs with reads in each sample")
    options = parser.parse_args()
    print(f"{options.samples:,} samples × {options.asvs:,} ASVs, {options.per_sample:,} in each sample")
    with tempfile.TemporaryDirectory() as name:
        written = in_fresh_python(write_tables, Path(name), options.samples, options.asvs, options.per_sample)
        for path in (Path(name) / each for each in FORMATS):
            reads, seconds, peak = in_fresh_python(measure, path)
            if reads != written:
                sys.exit(f"{path.name}: read {reads:,} of the {written:,} reads")
            size = path.stat().st_size / 1e6
            print(f"{path.name:5} file {size:4.0f} MB  {seconds:5.1f} s  peak {peak:5.0f} MB")


if __name__ == "__main__":
    main()
