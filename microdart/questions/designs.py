"""The words for each kind of design."""

import re

from microdart.designs.summaries import Slope
from microdart.messages import cite, plural
from microdart.prepare.samples.model import Model
from microdart.questions.words import Comparison, Words, is_number, per_units, round_span
from microdart.settings import Settings


def words_for(model: Model, settings: Settings) -> Words:
    design, samples = model.design, model.samples
    amount = f"absolute abundance (by {settings.load})" if settings.load else "abundance"
    if design.risk:
        return _time_to_event(amount, model, int(design.risk.lifetimes.event.sum()), str(settings.follow_up))
    if settings.before:
        return _change(amount, settings)
    if isinstance(design.summary, Slope):
        time = samples.columns[str(settings.time)]
        return _trend(amount, time.name, time.kind == "date", round_span(2 * design.summary.time))
    if not design.units.repeat:
        return Words("independent", "by least squares.", amount, unit="sample")
    return Words(
        "repeated",
        f"by REML with a random intercept for {settings.subject}, and tested with Satterthwaite's degrees "
        f"of freedom {cite('satterthwaite')}.",
        amount,
        allowance=f", from {len(samples.ids):,} samples, allowing for those that share a {settings.subject}",
    )


def _change(amount: str, settings: Settings) -> Words:
    def name(text: str) -> str:
        if text.casefold() in ("first", "last"):
            return f"{text.casefold()} visit"
        return f"{settings.time} {text}" if is_number(text) else text

    before, after = name(str(settings.before)), name(str(settings.after))
    span = f"from {before} to {after}"
    alone = Comparison(
        f"{after} vs {before}", f"rose {span}", f"fell {span}", "Fold change", f"{after} / {before}"
    )
    return Words(
        "change",
        "by least squares on the within-subject change.",
        f"each subject's change in {amount} {span}",
        differ="change differently {where}",
        measure=f"Ratio of {before}-to-{after} changes",
        directions=("rose more or fell less", "fell more or rose less"),
        visits=(before, after),
        alone=(alone, f"change {span}"),
    )


def _trend(amount: str, time: str, is_date: bool, span: float) -> Words:
    per, directions = "day" if is_date else time, (f"rising with {time}", f"falling with {time}")
    alone = Comparison(
        f"trend over {time}", *directions, "Fold change", per_units(per, span), per=per, span=span
    )
    return Words(
        "trend",
        "by weighted least squares on every subject's own slope over time.",
        f"each subject's trend in {amount} over {time}",
        differ="follow different trends {where}",
        measure="Ratio of trends",
        directions=("rising faster or falling slower", "falling faster or rising slower"),
        per=per,
        span=span,
        alone=(alone, f"rise or fall with {time}"),
    )


def _time_to_event(amount: str, model: Model, events: int, follow_up: str) -> Words:
    assert model.predictors.focus is not None
    name, unit = model.predictors.focus.levels[-1], re.search(r"hour|day|week|month|year", follow_up, re.I)
    directions = f"goes with earlier {name}", f"goes with later {name}"
    comparison = Comparison(f"time to {name}", *directions, "Hazard ratio", "for ten times as much")
    return Words(
        "time-to-event",
        "against the martingale residuals of a Cox model of the covariates, which amounts to a score test. "
        f"Hazard ratios are from a Cox model for each {cite('cox')}, with Efron's method for ties, for a "
        "tenfold rise in its relative count with zeros taken as 0.5.",
        amount,
        alone=(comparison, f"go with the time to {name}"),
        goes_with=f"the time to {name} ({follow_up}), in {plural(len(model.design.units), 'subject')} with "
        f"{plural(events, 'event')}",
        time_unit=unit[0].lower() if unit else "",
    )
