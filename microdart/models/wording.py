"""A model in plain words: what was compared with what, adjusted for what."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microdart.messages import plural
from microdart.models.model import Model
from microdart.settings import Settings

GLOBAL = "global"


@dataclass(frozen=True)
class Comparison:
    """One question that is asked of every ASV."""

    label: str  # as in results.tsv: "UDCA vs placebo", "age", "post vs pre", or "global"
    up: str = ""  # what a positive fold change means: "higher in UDCA"
    down: str = ""  # and a negative one: "higher in placebo"
    level: str = ""  # the two groups, where there are groups
    baseline: str = ""
    per: str = ""  # where the effect is for one unit of something: its name, such as "age" or "day"
    span: float = 1.0  # a round number of those units, about one standard deviation, to show effects for

    @property
    def is_global(self) -> bool:
        """Whether any of three or more groups differ. It has no fold change and no direction."""
        return not self.up


def name_comparisons(model: Model, settings: Settings) -> tuple[Comparison, ...]:
    """In the order of the tested columns, and then the global test if there are several."""
    focus, time = model.focus, model.design.time
    per_time, time_span = "", 1.0
    if model.kind == "trend" and time is not None:
        per_time, time_span = "day" if model.time_is_date else str(settings.time), _round_span(2 * time)
    if focus is None and model.kind == "trend":
        return (Comparison(f"trend over {settings.time}", "rising", "falling", per=per_time, span=time_span),)
    if focus is None:
        before, after = visit_names(settings)
        return (Comparison(f"{after} vs {before}", f"higher at {after}", f"higher at {before}"),)

    term = model.encoded.terms[-1]
    if term.name == focus.name and focus.levels:
        base = focus.levels[0]
        verb = "rising more in" if model.kind == "trend" else "higher in"
        named = {level: _group_name(level, focus.name) for level in focus.levels}
        found = [
            Comparison(
                f"{level} vs {base}",
                f"{verb} {named[level]}",
                f"{verb} {named[base]}",
                level,
                base,
                per_time,
                time_span,
            )
            for level in focus.levels[1:]
        ]
    else:
        numeric = [name for name in term.variables if not model.variables[name].levels]
        unit = "day" if focus.is_date and term.name == focus.name else term.name
        per = " × ".join(filter(None, [unit if numeric else "", per_time]))
        values = model.encoded.matrix[:, -len(term.columns) :].T
        found = [
            Comparison(
                name,
                f"higher with {name}",
                f"lower with {name}",
                per=per,
                span=time_span * (_round_span(column) if numeric else 1),
            )
            for name, column in zip(term.columns, values, strict=True)
        ]
    return (*found, Comparison(GLOBAL)) if len(found) > 1 else tuple(found)


def visit_names(settings: Settings) -> tuple[str, str]:
    """`pre` and `post`, `day 0` and `day 30`, or `first visit` and `last visit`."""

    def name(text: str) -> str:
        if text.casefold() in ("first", "last"):
            return f"{text.casefold()} visit"
        return f"{settings.time} {text}" if _is_number(text) else text

    return name(str(settings.before)), name(str(settings.after))


def describe_model(model: Model, settings: Settings, selection: Sequence[str]) -> str:
    """`selection` has a phrase for each column of --where."""
    design, focus = model.design, model.focus
    before, after = visit_names(settings)
    measure = {
        "change": f"each subject's change in abundance from {before} to {after}",
        "trend": f"each subject's trend in abundance over {settings.time}",
    }.get(model.kind, "abundance")
    unit = "sample" if model.kind == "independent" else "subject"
    covariates = [term.name for term in model.encoded.terms[: -1 if focus else None]]

    if focus is None:
        text = f"Tested whether {measure} differs from zero on average, in {plural(design.n_subjects, unit)}"
    elif model.encoded.terms[-1].name != focus.name or not focus.levels:
        term = model.encoded.terms[-1].name
        what = f"the interaction {term}" if ":" in term and term != focus.name else term
        text = f"Tested whether {measure} depends on {what}, in {plural(design.n_subjects, unit)}"
    else:
        sizes = np.bincount(np.unique([focus.values, design.subject], axis=1)[0])
        groups = [f"{level} ({plural(size, unit)})" for level, size in zip(focus.levels, sizes, strict=True)]
        text = f"Compared {measure} by {focus.name}: {_listed(groups[1:])} against {groups[0]}"
    if selection:
        text += f", where {_listed(selection)}"
    if model.kind == "repeated":
        text += f", from {len(design.subject):,} samples, allowing for those that share a {settings.subject}"
    covariates = ["the time between visits" if name == settings.time else name for name in covariates]
    return text + (f", adjusted for {_listed(covariates)}." if covariates else ", with no adjustment.")


def _group_name(level: str, column: str) -> str:
    """A level such as 1, F or yes says little without its column."""
    vague = _is_number(level) or len(level) == 1 or level.casefold() in ("yes", "no", "true", "false")
    return f"{column} {level}" if vague else level


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _round_span(values: np.ndarray) -> float:
    spread = float(values.std())
    power = 10.0 ** math.floor(math.log10(spread))
    return min((step * power for step in (1, 2, 5, 10)), key=lambda span: abs(math.log(span / spread)))
