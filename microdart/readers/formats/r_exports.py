"""For R objects that are not read, the line of R that saves them in a form that is."""

from collections.abc import Mapping, Sequence

_STUDY = 'saveRDS(list(counts = {}, samples = {}, taxa = {}), "study.rds")'
_MATRIX = 'saveRDS(as.matrix({x}), "counts.rds")'
_LINES = {
    "MRexperiment": _STUDY.format("MRcounts({x})", "pData({x})", "fData({x})"),
    "ExpressionSet": _STUDY.format("exprs({x})", "pData({x})", "fData({x})"),
    "microtable": _STUDY.format("{x}$otu_table", "{x}$sample_table", "{x}$tax_table"),
    "ampvis2": _STUDY.format("{x}$abund", "{x}$metadata", "{x}$tax"),
    "DGEList": _STUDY.format("{x}$counts", "{x}$samples", "{x}$genes"),
    "MultiAssayExperiment": 'saveRDS(getWithColData({x}, 1), "study.rds")',
    "biom": 'biomformat::write_biom({x}, "table.biom")',
    "dada": 'saveRDS(makeSequenceTable({x}), "seqtab.rds")',
    "Taxa": 'write.csv(sapply({x}, function(asv) paste(asv$taxon, collapse = ";")), "taxonomy.csv")',
    "DNAbin": 'ape::write.FASTA({x}, "sequences.fasta")',
    "multiPhylo": 'ape::write.tree({x}[[1]], "tree.nwk")',
    "pml": 'ape::write.tree({x}$tree, "tree.nwk")',
} | dict.fromkeys(("dgTMatrix", "dgRMatrix", "dgeMatrix", "DelayedMatrix", "HDF5Matrix"), _MATRIX)


def export_advice(classes: Mapping[str, Sequence[str]]) -> str:
    """`classes` has those of each object, by its name. The one object of an .rds file has no name."""
    for name, kinds in classes.items():
        for kind in kinds:
            if kind in _LINES:
                return f"Export it from R{'' if name else ', where x is the object'}:\n  " + _LINES[
                    kind
                ].format(x=name or "x")
    return 'Save the table from R, where x is the table:\n  write.csv(as.data.frame(x), "table.csv")'
