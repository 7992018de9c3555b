"""Time and peak memory of reading a wide R data frame, beside the time that unpacking its file takes.

    python benchmarks/read_r.py [--samples 2000] [--asvs 100000] [--filled 0.01] [--real]

R writes the file, and a fresh Python reads it. Needs Rscript, and Linux for the memory.
"""

import argparse
import gzip
import resource
import subprocess
import tempfile
import time
from pathlib import Path

WRITE = """
set.seed(1)
column <- function(at) {{
  reads <- {kind}({samples})
  filled <- sample.int({samples}, {samples} * {filled})
  reads[filled] <- rgeom(length(filled), 0.02) + 1L
  reads
}}
columns <- setNames(lapply(seq_len({asvs}), column), paste0("ASV", seq_len({asvs})))
saveRDS(structure(columns, row.names = paste0("S", seq_len({samples})), class = "data.frame"), "{path}")
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--asvs", type=int, default=100_000)
    parser.add_argument("--filled", type=float, default=0.01, help="the share of cells that are not 0")
    parser.add_argument("--real", action="store_true", help="store the counts as doubles, not as integers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.rds")
        script = WRITE.format(path=path, kind="numeric" if options.real else "integer", **vars(options))
        subprocess.run(["Rscript", "-e", script], check=True)
        start = time.process_time()
        with gzip.open(path) as stream:
            while stream.read(1 << 24):
                pass
        unpacking = time.process_time() - start

        from microdart import read_study

        start = time.process_time()
        study = read_study(path)
        reading = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{study}: unpacking {unpacking:.1f} s, reading {reading:.1f} s of processor time")
    print(f"{reading / unpacking:.1f} times as long, in {peak:.2f} GB")


if __name__ == "__main__":
    main()
