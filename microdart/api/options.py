"""Options as users give them, checked once, whether they come from Python, flags or a config file."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from microdart.api.conflicts import check_together
from microdart.messages import InputError, option, suggest
from microdart.methods import method_named
from microdart.running.runner import Progress, Runner
from microdart.settings import CONTAMINANT_ACTIONS, CONTRASTS, KEEP_ALL, OPTIONS, TESTED_RANKS, Settings


def check_settings(**options: Any) -> Settings:
    """Settings from options as users give them. None stands for the default."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        name = "randomised" if name == "randomized" else name
        if name not in OPTIONS:
            raise InputError(f'There is no option "{name}". {suggest(name, OPTIONS)}')
        if value is not None:
            values[name] = _READERS.get(name, _text)(option(name), value)
    values |= values.pop("subject", {})
    method = method_named(values.get("method", Settings.method))
    values.setdefault("min_count", method.min_count)
    values.setdefault("min_prevalence", method.min_prevalence)
    values.setdefault("sensitivity", values.get("bootstrap") != 0)
    settings = Settings(**values)
    check_together(settings)
    return settings


def whole_number(flag: str, value: Any, least: int) -> int:
    number = _number(flag, value)
    if not number.is_integer() or number < least:
        raise InputError(f"{flag} must be a whole number, {least} or more, not {value}.")
    return value if isinstance(value, int) else int(number)


def _number(flag: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f'{flag} must be a number, not "{value}".')
    return number


def _text(flag: str, value: Any) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise InputError(f"{flag} takes one value, not a list.")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if not str(value).strip():
        raise InputError(f"{flag} is empty.")
    return str(value).strip()


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _texts(flag: str, value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_text(flag, each) for each in _several(value)))


def _conditions(flag: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        value = [text for column, wanted in value.items() for text in _equalities(flag, str(column), wanted)]
    conditions = _texts(flag, value)
    for condition in conditions:
        if not re.search(r"[=<>]", condition):
            raise InputError(
                f'{flag} takes COLUMN=VALUE, such as day=0, not "{condition}".\n'
                'There are also != < <= > and >=, which a shell needs in quotes: "age>=18".'
            )
    return conditions


def _equalities(flag: str, column: str, wanted: Any) -> list[str]:
    values = _several(wanted)
    if not values or any(value is None for value in values):
        raise InputError(f'{flag} has no value for "{column}", so it would keep no sample.')
    # The space keeps the end of such a name from making one sign with the "=".
    name = f"{column} " if column.endswith(("<", ">", "!")) else column
    return [f"{name}={value}" for value in _texts(flag, values)]


def _alpha(flag: str, value: Any) -> float:
    alpha = _number(flag, value)
    if not 0 < alpha < 1:
        raise InputError(f"{flag} is a share between 0 and 1, such as 0.1, not {value}.")
    return alpha


def _prevalence(flag: str, value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    share = _number(flag, value.strip()[:-1]) / 100 if percent else _number(flag, value)
    if not 0 <= share <= 1:
        raise InputError(f"{flag} is a share of the samples, such as 0.1 or 10%, not {value}.")
    return share


def _max_children(flag: str, value: Any) -> float:
    return math.inf if _number(flag, value) == math.inf else whole_number(flag, value, 2)


def _layers(flag: str, value: Any) -> int:
    layers = whole_number(flag, value, 1)
    if layers > 20:
        raise InputError(f"{flag} can be 20 at most, not {value}. Studies need 2 to 6.")
    return layers


def _bounds(flag: str, value: Any) -> tuple[float, ...]:
    bounds = [_number(flag, each) for each in _several(value)]
    if bounds != sorted(bounds) or not all(0 <= bound < math.inf for bound in bounds):
        raise InputError(f"{flag} takes a distance for layer 2, 3, ..., none smaller than the one before.")
    return tuple(bounds)


def _comparators(flag: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, bool):
        value = ["fdrl"] if value else []
    names = []
    for text in _texts(flag, value):
        match = re.fullmatch(r"fdrl([12])?(?:_k([1-9]\d*))?", text.lower())
        if not match:
            raise InputError(f'{flag} takes fdrl, fdrl1 or fdrl2, or with k as in fdrl2_k5, not "{text}".')
        ks = [match[2]] if match[2] else ["2", "3"]
        names += [f"fdrl{version}_k{k}" for version in match[1] or "12" for k in ks]
    return tuple(dict.fromkeys(names))


def _switch(flag: str, value: Any) -> bool:
    if not isinstance(value, Real) or value not in (0, 1):
        raise InputError(f'{flag} is true or false, not "{value}".')
    return bool(value)


def _one_of(choices: tuple[str, ...], flag: str, value: Any) -> str:
    text = _text(flag, value).lower()
    if text not in choices:
        raise InputError(f'{flag} takes {", ".join(choices[:-1])} or {choices[-1]}, not "{value}".')
    return text


def _levels(flag: str, value: Any) -> tuple[str, ...]:
    """One text is split at its commas. Several are taken as they are, so that a level can hold a comma."""
    given = _several(value)
    if len(given) == 1:
        given = _text(flag, given[0]).split(",")
    levels = _texts(flag, given)
    if len(levels) == 1 or len(levels) < len(given):
        raise InputError(f"{flag} takes two or more levels, each once, such as low,middle,high.")
    return levels


def _subjects(flag: str, value: Any) -> dict[str, str]:
    if len(names := _texts(flag, value)) > 2:
        raise InputError(f"{flag} takes one column or two, such as mouse and cage. Name the widest two.")
    return dict(zip(("subject", "nest"), names, strict=False))


def _visits(flag: str, value: Any) -> str | tuple[str, ...]:
    """One text stays whole: only the sheet can tell whether a comma in it is part of a label."""
    if not (visits := _texts(flag, value)):
        raise InputError(f"{flag} is empty.")
    return visits if visits[1:] else visits[0]


def _renamings(flag: str, value: Any) -> tuple[str, ...]:
    texts = _texts(
        flag, [f"{key}={each}" for key, each in value.items()] if isinstance(value, Mapping) else value
    )
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f'{flag} takes EARLIER=HERE, such as Case=PD, not "{wrong[0]}".')
    return texts


def _breaks(flag: str, value: Any) -> tuple[str, ...]:
    given = _several(value)
    breaks = _texts(flag, _text(flag, given[0]).split(",") if len(given) == 1 else given)
    if 0 < len(breaks) < 3:
        raise InputError(f"{flag} takes three or more bounds, for two or more windows, such as 0,6,12,24.")
    return breaks


def _taxa(flag: str, value: Any) -> tuple[str, ...]:
    return tuple(KEEP_ALL if name.lower() == KEEP_ALL else name for name in _texts(flag, value))


def _blanks(flag: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return _conditions(flag, value)
    for text in (texts := _texts(flag, value)):
        if "=" not in text:
            raise InputError(f'{flag} takes COLUMN=VALUE, such as sample_type=water, not "{text}".')
    return texts


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "adjust": _texts,
    "categorical": _texts,
    "reference": _texts,
    "where": _conditions,
    "alpha": _alpha,
    "min_prevalence": _prevalence,
    "max_children": _max_children,
    "max_distance": _bounds,
    "layers": _layers,
    "compare": _comparators,
    "sensitivity": _switch,
    "taxa": _switch,
    "rank": partial(_one_of, TESTED_RANKS),
    "contrasts": partial(_one_of, CONTRASTS),
    "levels": _levels,
    "subject": _subjects,
    "before": _visits,
    "after": _visits,
    "breaks": _breaks,
    **dict.fromkeys(["screen", "also_adjust", "describe"], _texts),
    "confirm_as": _renamings,
    "randomised": _switch,
    "drop_taxa": _taxa,
    "blanks": _blanks,
    "contaminants": partial(_one_of, CONTAMINANT_ACTIONS),
    "diversity_depth": partial(whole_number, least=2),
    "min_count": lambda flag, value: whole_number(flag, value, 1),
    **dict.fromkeys(
        ["min_reads", "bootstrap", "shuffles", "seed"], lambda flag, value: whole_number(flag, value, 0)
    ),
}


def runner_for(settings: Settings, jobs: int | None, progress: Progress | None) -> Runner:
    runner = Runner(settings.seed, None if jobs in (None, -1) else whole_number(option("jobs"), jobs, 1))
    return replace(runner, progress=progress) if progress else runner
