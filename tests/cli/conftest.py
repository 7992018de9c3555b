import pytest

from tests.studies import trial_tables


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    counts, data, sequences = trial_tables()
    monkeypatch.chdir(tmp_path)
    counts.rename(columns=sequences).to_csv("seqtab.csv")
    data.to_csv("samples.csv", index_label="sample")
    return ["--counts", "seqtab.csv", "--metadata", "samples.csv"]
