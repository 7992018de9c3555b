"""The files for other programs: TSV, Excel, Newick, iTOL, and the record of the run."""
