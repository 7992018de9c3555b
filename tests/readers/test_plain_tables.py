"""The inputs of `microdart dart`."""

import re

import numpy as np
import pandas as pd
import pytest

from microdart.messages import InputError
from microdart.readers.plain import read_distances, read_numbers, read_pvalues, read_sheet


@pytest.mark.parametrize(
    "text",
    [
        "id\tp\n007\t0.5\n1e5\t1e-8\n",
        "007,0.5\n1e5,1e-8\n",
        "p_value,taxon\n0.5,007\n1e-8,1e5\n",
        "taxon;score\n007;0,5\n1e5;1E-08\n",
        '"","baseMean","pvalue","padj"\n"007",3,0.5,0.9\n"1e5",4,1e-8,NA\n',
        '"","feature","pval","qval"\n"1","007",0.5,0.9\n"2","1e5",1e-8,0.1\n',
        '"Estimate" "Pr(>|t|)"\n"007" -2 0.5\n"1e5" 3 1e-8\n',
    ],
)
def test_pvalues(text, save):
    assert read_pvalues(save(text)).to_dict() == {"007": 0.5, "1e5": 1e-8}


def test_pvalues_in_memory():
    for source in (
        {"a": 0.1 + 0.2},
        pd.Series({"a": 0.1 + 0.2}),
        pd.DataFrame({"id": ["a"], "p": [0.1 + 0.2]}),
    ):
        assert read_pvalues(source).to_dict() == {"a": 0.1 + 0.2}
    assert read_pvalues([0.5, 1]).to_dict() == {"0": 0.5, "1": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,p\na,1.5\nb,-0.1\n", "between 0 and 1, but it has 1.5 (a), -0.1 (b)"),
        ("id,p\na,NA\nb,0.1\n", "no p-value for a"),
        ("id,p\na,<0.001\n", '"<0.001" in row a'),
        ("id,p\na,0.1\na,0.2\n", "duplicate IDs: a"),
        ("id,padj\na,0.1\n", "unadjusted"),
        ("id,x,y\na,0.1,0.2\n", "which column"),
    ],
)
def test_bad_pvalues(text, words, save):
    with pytest.raises(InputError, match=re.escape(words)):
        read_pvalues(save(text))


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,0.5,2\nb,0.5,0,3\nc,2,3,0\n",
        ",c,a,b\na,2,0,0.5\nb,3,0.5,0\nc,0,2,3\n",
        "c,,a,b\n2,a,0,0.5\n3,b,0.5,0\n0,c,2,3\n",
        "a;b;c\na;0;0,5;2\nb;0,5;0;3\nc;2;3;0\n",
        "a,b,c\n0,0.5,2\n0.5,0,3\n2,3,0\n",
        ",a,b,c\na,0,,\nb,0.5,0,\nc,2,3,0\n",
    ],
)
def test_distances(text, save):
    found = read_distances(save(text))
    assert found.index.tolist() == found.columns.tolist() == ["a", "b", "c"]
    assert found.to_numpy().tolist() == [[0, 0.5, 2], [0.5, 0, 3], [2, 3, 0]]


def test_saturated_distances_are_kept(save):
    found = read_distances(save(",X1,X2,X3\n1,0,Inf,NaN\n2,Inf,0,1\n3,NA,1,0\n"))
    np.testing.assert_array_equal(found.loc["1"], [0, np.inf, np.nan])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,0,1\nb,2,0\n", "not symmetric: from a to b it is 1 one way and 2 the other"),
        (",a,b\na,0,-1\nb,-1,0\n", "cannot be negative"),
        (",a,b\na,1,0.5\nb,0.5,1\n", "similarities"),
        (",a,b\na,0,1\n", "1 rows and 2 columns"),
        (",a,x\na,0,1\nb,1,0\n", "rows b; columns x"),
    ],
)
def test_bad_distances(text, words, save):
    with pytest.raises(InputError, match=words):
        read_distances(save(text))


def test_tables_of_text_and_of_numbers(save):
    path = save("feature\tx\ty\n1\t-1.50\tNA\n02\t3\t4\n")
    assert read_sheet(path).frame.to_dict("index") == {
        "1": {"x": "-1.50", "y": None},
        "02": {"x": "3", "y": "4"},
    }
    np.testing.assert_array_equal(read_numbers(path), [[-1.5, np.nan], [3, 4]])


def test_the_reference_tables_read_as_pandas_reads_them(shared):
    for name, read in (("pvalues", read_pvalues), ("distances", read_distances), ("changes", read_numbers)):
        path = shared / "reference" / "hct-2021" / f"{name}.tsv"
        expected = pd.read_csv(path, sep="\t", index_col=0, dtype=str).map(float).squeeze()
        assert read(path).index.tolist() == expected.index.tolist()
        np.testing.assert_array_equal(read(path), expected)
