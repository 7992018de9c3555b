import pandas as pd
import pytest

import microdart
from tests.studies import QUICK, said, trial_tables


@pytest.mark.parametrize(
    ("rank", "name", "asv", "warned"),
    [
        ("Family", "Mitochondria", 0, True),
        ("Order", "o__Chloroplast", 0, True),
        ("Phylum", "Cyanobacteria/Chloroplast", 0, False),
        ("Family", "Mitochondria", 20, False),  # not a finding
    ],
)
def test_a_finding_that_is_no_bacterium_is_pointed_out(rank, name, asv, warned):
    counts, metadata, sequences = trial_tables()
    taxonomy = pd.DataFrame({"Phylum": "Bacillota", "Order": "Some", "Family": "Other"}, counts.columns)
    taxonomy.loc[counts.columns[asv], rank] = name
    result = microdart.analyze(
        microdart.read_study(counts, metadata, sequences, taxonomy), test="arm", drop_taxa="none", **QUICK
    )
    assert (f"not bacteria. See {counts.columns[asv]}." in said(result)) == warned
