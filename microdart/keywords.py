"""Messages are written with the command line's flags. In Python they name the keywords."""

import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from microdart.messages import InputError
from microdart.settings import CONTRASTS, TESTED_RANKS, Settings

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_KEYWORDS = {name.replace("_", "-"): name for name in Settings.__dataclass_fields__}
_KEYWORDS |= {
    name.replace("_", "-"): name
    for name in (
        *("counts", "metadata", "sequences", "taxonomy", "tree", "distances", "asvs_in", "id_column"),
        *("encoding", "jobs", "cache", "title", "pvalues", "settings", "sizes", "replicates", "locations"),
    )
}
_KEYWORDS |= {"samples": "n_samples", "overwrite": "overwrite=True"}
_CHOICES = "|".join([*CONTRASTS, *TESTED_RANKS, "rows", "columns", r"\w+(?:,\w+)+", r"cp\d+"])
_FLAG = re.compile(rf'(?<![\w"/.-])--([a-z]+(?:-[a-z]+)*)(?![\w"])(?: ("[^"]*"|\d+\b)| ({_CHOICES})\b)?')


def in_python_terms(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """For a public function, whose errors then say `adjust="age"` where they said --adjust "age"."""

    @wraps(function)
    def public(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.for_terminal = error.for_terminal or str(error)
            error.args = (with_keywords(error.for_terminal),)
            raise

    return public


def with_keywords(text: str) -> str:
    return _FLAG.sub(_as_keyword, text)


def _as_keyword(flag: re.Match[str]) -> str:
    if flag[1] not in _KEYWORDS:
        return flag[0]
    value = flag[2] or (flag[3] and f'"{flag[3]}"')
    return f"`{_KEYWORDS[flag[1]]}{f'={value}' if value else ''}`"
