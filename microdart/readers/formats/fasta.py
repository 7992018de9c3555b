"""FASTA."""

import io

from microdart.readers.contents import Part, Sequences


def read_fasta(text: str) -> Part:
    from Bio.SeqIO.FastaIO import SimpleFastaParser

    lines = "\n".join(line.strip() for line in text.split("\n") if not line.startswith((";", "#")))
    records = list(SimpleFastaParser(io.StringIO(lines.lstrip())))
    return Part(Sequences(records), "FASTA", role="sequences")
