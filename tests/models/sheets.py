"""The steps before the alignment, on a simulated trial whose sample sheet a test has altered."""

from dataclasses import replace

import microdart
from microdart.analysis.inventory import description
from microdart.analysis.setup import select
from microdart.checking import check_settings
from microdart.prepare.spelling import as_the_sheet_spells
from tests.studies import trial_tables


def study_with(declares=None, tables=None, **columns):
    counts, data, sequences = tables or trial_tables()
    return replace(microdart.read_study(counts, data.assign(**columns), sequences), **declares or {})


def selected(study, **options):
    return select(study, as_the_sheet_spells(check_settings(**options), study))


def sentence(study, **options):
    settings = as_the_sheet_spells(check_settings(**options), study)
    return description(study, select(study, settings), settings)


def warnings(found):
    return [note for note in found.notes if note.warning]
