"""Options that need one another, or cannot go together."""

from microdart.messages import InputError, option
from microdart.settings import Settings


def check_together(s: Settings) -> None:
    single: dict[str, object] = {
        "test": s.test,
        "formula": s.formula,
        "event": s.event,
        "by": s.by,
        "levels": s.levels,
    }
    single |= {
        "also_adjust": s.also_adjust,
        "confirm": s.confirm,
        "contrasts": s.contrasts != Settings.contrasts,
    }
    clashing = [option(name) for name, given in single.items() if given]
    in_the_design = [
        name for name in s.screen if name in (s.subject, s.nest, s.time, s.period, s.load, *s.adjust)
    ]
    mistakes = [
        (
            s.screen and clashing,
            f"{option('screen')} tests each of its columns in turn, and cannot go with "
            f"{', '.join(clashing)}. For that, run one column with {option('test')}.",
        ),
        (
            in_the_design,
            f"{option('screen')} has {', '.join(in_the_design)}, which the design uses already. Leave it "
            "out.",
        ),
        (
            set(s.also_adjust) & {s.subject, s.nest, s.follow_up, s.load, None if s.before else s.time},
            f"{option('also_adjust')} names a column that the design uses already. Leave it out.",
        ),
        (s.confirm_as and not s.confirm, f"{option('confirm_as')} needs {option('confirm')}."),
        (
            (s.before is None) != (s.after is None),
            f"{option('before')} and {option('after')} go together. Give both.",
        ),
        (
            s.before and not s.time,
            f"{option('before')} and {option('after')} need {option('time')}, the column that holds them.",
        ),
        (
            s.before and s.before == s.after,
            f"{option('before')} and {option('after')} are the same. They name two visits.",
        ),
        (
            s.time and not s.subject,
            f"{option('time')} needs {option('subject')}, the column that says whose sample each is.",
        ),
        (
            (s.follow_up is None) != (s.event is None),
            f"{option('follow_up')} and {option('event')} go together. Give both.",
        ),
        (
            s.event and (s.test or s.term or s.baseline or s.levels or s.contrasts != Settings.contrasts),
            f"{option('follow_up')} and {option('event')} take the place of {option('test')}, and of the "
            f"options that go with it. To allow for a column, use {option('adjust')}.",
        ),
        (
            s.event and s.time,
            f"Time to event takes one sample of each subject, and no {option('time')}. Pick the visit with "
            f"{option('where')}.",
        ),
        (
            s.follow_up and s.follow_up in (s.event, s.subject, *s.adjust),
            f'"{s.follow_up}" is {option("follow_up")}, so it cannot be {option("event")}, '
            f"{option('subject')} or {option('adjust')} too.",
        ),
        (
            s.load and s.reference,
            f"{option('load')} and {option('reference')} each say what to measure against. Give one.",
        ),
        (
            s.load and s.load in (s.test, s.time, s.subject, s.follow_up, *s.adjust),
            f'"{s.load}" is {option("load")}, so it cannot be in the model too. That would take the load '
            "out again.",
        ),
        (
            (s.levels or s.contrasts != Settings.contrasts) and not (s.test or s.formula),
            f"{option('levels')} and {option('contrasts')} need {option('test')}, the column with the "
            "groups.",
        ),
        (
            s.baseline and s.contrasts == "ordered",
            f"{option('contrasts', 'ordered', quote='')} has no baseline. The first of {option('levels')} "
            "is the lowest stage.",
        ),
        (
            (s.formula is None) != (s.term is None) and not s.event,
            f"{option('formula')} and {option('term')} go together. Give both.",
        ),
        (
            s.formula and (s.test or s.adjust),
            f"{option('formula')} replaces {option('test')} and {option('adjust')}. Put them into it.",
        ),
        (
            s.baseline and not (s.test or s.formula or s.screen),
            f"{option('baseline')} needs {option('test')}, the column it is a level of.",
        ),
        (
            s.test in s.adjust,
            f'"{s.test}" is both {option("test")} and {option("adjust")}. Leave it out of '
            f"{option('adjust')}.",
        ),
        (
            s.test and s.test == s.time,
            f'"{s.test}" is both {option("test")} and {option("time")}. Leave out {option("test")}.',
        ),
        (
            s.subject and s.subject in (s.test, s.time, *s.adjust),
            f'"{s.subject}" is {option("subject")}, so it cannot be {option("test")}, {option("time")} or '
            f"{option('adjust')} too.",
        ),
        (
            s.time in s.adjust and not s.before,
            f'"{s.time}" is both {option("time")} and {option("adjust")}. A trend allows for time already.',
        ),
        (
            s.nest and s.nest in (s.test, s.time, s.period, *s.adjust),
            f'"{s.nest}" is {option("subject")}, so it cannot be in the model too.',
        ),
        (
            s.nest and s.event,
            f"Time to event takes one {option('subject')}. To allow for the sets, use {option('adjust')}.",
        ),
        (
            s.randomised and not (s.before and (s.test or s.formula or s.screen)),
            f"{option('randomised')} adjusts for a baseline, so it needs the groups in {option('test')}, "
            f"and {option('subject')}, {option('time')}, {option('before')} and {option('after')}.",
        ),
        (
            s.period and not (s.subject and (s.test or s.formula or s.screen) and not s.event),
            f"{option('period')} needs {option('subject')}, and the treatment in {option('test')}.",
        ),
        (
            s.period and s.period in (s.test, s.time, s.subject),
            f'"{s.period}" is {option("period")}, so it cannot be {option("test")}, {option("time")} or '
            f"{option('subject')} too.",
        ),
        (s.breaks and not s.by, f"{option('breaks')} needs {option('by')}, the column to cut into windows."),
        (
            s.by and s.by in (s.test, s.term, s.subject, s.nest, s.follow_up, s.event),
            f'"{s.by}" is part of what is compared, so it cannot be {option("by")} too.',
        ),
        (
            s.layers is not None and len(s.max_distance) >= s.layers,
            f"{option('max_distance')} has more values than there are layers above the first "
            f"({option('layers')} {s.layers}).",
        ),
    ]
    for wrong, message in mistakes:
        if wrong:
            raise InputError(message)
