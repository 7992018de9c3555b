"""What another command would see in the same samples."""

from collections.abc import Mapping

from microdart.messages import Note, either_way, option
from microdart.settings import Settings
from microdart.sheet.samples import Samples
from microdart.sheet.variables import Variable


def design_advice(
    samples: Samples, settings: Settings, focus: Variable | None, read_after: Mapping[str, bool]
) -> list[Note]:
    notes = []
    if settings.before and focus and focus.levels and not (settings.randomised or settings.period):
        text = (
            f"If the groups were assigned at random, add {_RANDOMISED}: it finds more than the change does."
        )
        notes.append(Note(text))
    if settings.time and not settings.before:
        text = "A trend is a steady drift. It misses an effect that comes at once and then lasts."
        add = f"{option('before', 'first', quote='')} {option('after', 'later', quote='')}"
        notes.append(Note(text, detail=f"To see one, add {add}."))
    for name, is_after in read_after.items():
        text = (
            f"{name} differs between a subject's visits. Its value {'after' if is_after else 'before'} was "
            "used."
        )
        can_change = name == settings.test and samples.columns[name].kind == "number"
        advice = f"To test its change, use {option('test', f'change({name})')}." if can_change else ""
        notes.append(Note(text, can_change, advice))
    return notes


_RANDOMISED = either_way("--randomised", "`randomised=True`")
