"""`read_study`: files or objects in, a study out."""

from microdart.messages import InputError, option
from microdart.readers.assemble import assemble_study
from microdart.readers.contents import Axis
from microdart.study import Study


def read_study(
    counts: object,
    metadata: object = None,
    sequences: object = None,
    taxonomy: object = None,
    tree: object = None,
    distances: object = None,
    *,
    asvs_in: Axis | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
) -> Study:
    """Read a study from files, known by their content, or from objects in memory.

    In memory, an input can be a DataFrame, a `biom.Table`, an AnnData, a mapping, a list of
    scikit-bio or Biopython sequences, a `TreeNode` or a `DistanceMatrix`.

    A path may end in `:name`, to pick an object of an R workspace or a sheet of a workbook. What
    is not given is looked for in the file of the counts. Samples and ASVs come back sorted by ID,
    so that nothing depends on their order in a file.

    Args:
        counts: Reads for each sample and ASV, either way round.
        metadata: The sample sheet.
        sequences: The ASVs' sequences, unless their IDs are the sequences.
        taxonomy: Their lineages.
        tree: A phylogeny, whose distances then take the place of JC69.
        distances: A square table of distances, likewise.
        asvs_in: "rows" or "columns", where the IDs do not show which way the count table lies.
        id_column: The metadata column with the sample IDs, where several could be.
        encoding: Of text files that are neither Unicode nor Windows-1252.

    Returns:
        A `Study`, for `analyze`.

    Raises:
        InputError: With the file, the fault and the way out.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"a": [12, 0], "b": [30, 41], "c": [0, 7]}, ["S1", "S2"])
        >>> microdart.read_study(counts, pd.DataFrame({"arm": ["drug", "placebo"]}, ["S1", "S2"]))
        <Study: 2 samples × 3 ASVs>
    """
    if asvs_in not in (None, "rows", "columns"):
        raise InputError(f'{option("asvs_in")} is "rows" or "columns", not "{asvs_in}".')
    if counts is None:
        raise InputError(f"A study needs a table of counts: give {option('counts')}.")
    given = {
        "counts": counts,
        "metadata": metadata,
        "sequences": sequences,
        "taxonomy": taxonomy,
        "tree": tree,
        "distances": distances,
    }
    return assemble_study(given, asvs_in, id_column, encoding)
