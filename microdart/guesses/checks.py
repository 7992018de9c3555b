"""The checks that every run makes of its sample sheet."""

from microdart.guesses.analysed import Analysed
from microdart.guesses.background import check_background
from microdart.guesses.batches import check_batch_ties
from microdart.guesses.codes import check_few_values, check_wild_values
from microdart.guesses.follow_up import check_event
from microdart.guesses.subjects import check_reused_ids, check_subjects
from microdart.guesses.twins import check_twins
from microdart.messages import Note


def check_sheet(analysed: Analysed) -> list[Note]:
    return [
        *check_event(analysed),
        *check_wild_values(analysed),
        *check_few_values(analysed),
        *check_batch_ties(analysed),
        *check_background(analysed),
        *check_reused_ids(analysed),
        # Where a column explains why samples are alike, there is no need to list them.
        *(check_subjects(analysed) or check_twins(analysed)),
    ]
