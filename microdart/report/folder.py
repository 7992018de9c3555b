"""The output folder: its tables and records are written here, and the rest is called from here."""

from pathlib import Path

from microdart.findings import Findings
from microdart.report.files.record import write_config, write_record
from microdart.report.files.tsv import write_distances, write_tsv
from microdart.report.presentation import write_presentation
from microdart.report.tables import results


def write_folder(findings: Findings, folder: Path, destination: Path) -> None:
    """Write every file into the empty `folder`, which is to become `destination`."""
    write_tsv(results.results_table(findings), folder / "results.tsv")
    write_tsv(results.methods_table(findings), folder / "methods.tsv")
    write_tsv(results.summary_table(findings), folder / "summary.tsv")
    write_tsv(findings.excluded_samples, folder / "excluded_samples.tsv")
    write_tsv(findings.excluded_asvs, folder / "excluded_asvs.tsv")
    write_distances(findings.asvs["asv_id"], findings.distances.matrix, folder / "distances.tsv")
    write_record(findings, folder / "run.json")
    write_config(findings, folder / "config.toml", destination)
    write_presentation(findings, folder)
