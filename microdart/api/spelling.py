"""Options with the names of columns as the sample sheet spells them."""

from dataclasses import replace

from microdart.api.conflicts import check_together
from microdart.guesses.nesting import inner_first
from microdart.settings import Settings
from microdart.sheet.events import split_event
from microdart.sheet.formula import respell_formula
from microdart.sheet.names import column_named
from microdart.study import Study


def as_the_sheet_spells(settings: Settings, study: Study) -> Settings:
    """Done once, so that all that follows can compare names exactly. --where is matched as it is parsed."""
    known = list(study.metadata.columns)

    def one(name: str | None) -> str | None:
        return name and column_named(name, known)

    def several(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column_named(name, known) for name in names))

    term = one(settings.term)
    settings = replace(
        settings,
        test=one(settings.test),
        subject=one(settings.subject),
        nest=one(settings.nest),
        period=one(settings.period),
        by=one(settings.by),
        time=one(settings.time),
        follow_up=one(settings.follow_up),
        event=settings.event and "=".join(filter(None, split_event(settings.event, known))),
        sum_by=one(settings.sum_by),
        load=one(settings.load),
        screen=several(settings.screen),
        also_adjust=several(settings.also_adjust),
        describe=several(settings.describe),
        adjust=several(settings.adjust),
        categorical=several(settings.categorical),
        formula=settings.formula and respell_formula(settings.formula, known),
        term=term if term is None or term in known else respell_formula(term, known),
    )
    check_together(settings)
    return inner_first(settings, study.metadata)
