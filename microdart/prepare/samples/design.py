"""From the chosen samples and their variables to the parts of a design."""

import numpy as np

from microdart.designs.contrasts import Contrast, contrast_of_intercept, model_rows
from microdart.designs.design import Design, time_to_event
from microdart.designs.summaries import Change, EachSample, Slope, Summary
from microdart.designs.units import Units
from microdart.messages import InputError, Note, option, plural
from microdart.prepare.samples.estimable import check_both_levels, check_levels, check_matrix, column_owners
from microdart.prepare.samples.follow_up import few_events
from microdart.prepare.samples.visits import sample_times
from microdart.regression.hazards import Lifetimes
from microdart.regression.matrices import first_samples, varies_within
from microdart.settings import Settings
from microdart.sheet.samples import Samples
from microdart.sheet.variables import Predictors


def build_design(predictors: Predictors, samples: Samples, settings: Settings) -> tuple[Design, list[Note]]:
    """With any doubts about it. What cannot be estimated is refused."""
    if settings.follow_up:
        return _time_to_event(predictors, samples, settings.follow_up)
    _check_variables(predictors, samples, settings)
    subject, encoded, summary = samples.subject, predictors.encoded, _summary(samples, settings)
    rows = model_rows(encoded.matrix, summary)
    owners = [column_owners(encoded)[source] for source in rows.sources]
    check_matrix(rows.matrix, owners, "subject" if settings.time else "sample")
    if predictors.focus is None:
        contrast = contrast_of_intercept(rows)
    else:
        contrast = Contrast(rows.matrix, len(encoded.terms[-1].columns), settings.contrasts == "pairwise")
    units = Units(subject[first_samples(summary.row)], _strata(predictors, subject))
    design = Design(units, summary, contrast)
    if not units.repeat:
        return design, []
    check_both_levels(design, owners)
    return design, _serial_samples(subject, predictors) if np.bincount(subject).max() > 2 else []


def _summary(samples: Samples, settings: Settings) -> Summary:
    time = sample_times(samples, settings)
    if time is None:
        return EachSample(np.arange(len(samples.ids)))
    return (Change if settings.before else Slope).over(samples.subject, time)


def _check_variables(predictors: Predictors, samples: Samples, settings: Settings) -> None:
    subject = samples.subject
    for name, variable in predictors.variables.items():
        by_subject = name in predictors.tested or bool(settings.before)
        if by_subject and subject.max() + 1 < len(subject):
            check_levels(variable, subject, "subject")
        else:
            check_levels(variable, np.arange(len(subject)), "sample")
        changing = int(varies_within(subject, variable.values).sum())
        if changing and settings.time and name in predictors.tested:
            raise InputError(
                f'"{name}" changes within {plural(changing, "subject")}, and a trend belongs to a whole '
                f"subject.\nLeave out {option('time')} to compare its levels within subjects."
            )


def _time_to_event(predictors: Predictors, samples: Samples, follow_up: str) -> tuple[Design, list[Note]]:
    focus, encoded = predictors.focus, predictors.encoded
    assert focus is not None
    for variable in predictors.variables.values():
        if variable is not focus:
            check_levels(variable, samples.subject, "subject")
    time = samples.columns[follow_up].values.to_numpy(dtype=float)
    lifetimes = Lifetimes(time, focus.values == len(focus.levels) - 1)
    covariates = encoded.matrix[:, : encoded.spans()[-1].start]
    design = time_to_event(covariates, lifetimes, samples.subject)
    check_matrix(design.contrast.matrix, column_owners(encoded), "subject")
    return design, few_events(lifetimes, covariates.shape[1])


def _strata(predictors: Predictors, subject: np.ndarray) -> np.ndarray:
    """Subjects' groups. Matched sets, which span the groups, all share one."""
    first, focus = first_samples(subject), predictors.focus
    if focus is None or not focus.levels or varies_within(subject, focus.values).any():
        return np.zeros(len(first), dtype=int)
    # By order of appearance, so that the baseline has no effect on the resamples.
    _, seen, groups = np.unique(focus.values[first], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(seen))[groups]


def _serial_samples(subject: np.ndarray, predictors: Predictors) -> list[Note]:
    """A random intercept takes the samples of a subject as exchangeable, and a time series is not."""
    term = predictors.encoded.terms[-1]
    tested = [predictors.variables[name] for name in term.variables]
    within = [variable for variable in tested if varies_within(subject, variable.values).any()]
    numeric = [variable.name for variable in within if not variable.levels]
    if numeric and len(within) < len(tested) and predictors.focus is not None:
        raise InputError(
            f"{term.name} compares trends between subjects. With only an intercept for each subject, such a "
            "test raises false alarms nearly every time.\n"
            f"Use {option('test', predictors.focus.name)} {option('time', numeric[0])}, which gives each "
            "subject a slope."
        )
    repeats = len(np.unique([subject, *(variable.values for variable in within)], axis=1)[0]) < len(subject)
    if not within or not (numeric or repeats):
        return []
    text = (
        f"{within[0].name} varies within subjects, and the model assumes that it has the same effect in each "
        "of them. If subjects differ in that, or it follows time, there will be too many findings."
    )
    return [
        Note(
            text,
            True,
            f"{option('time')} (with {option('before')} and {option('after')}, for two visits) has no such "
            "assumption.",
        )
    ]
