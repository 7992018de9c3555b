"""The methods. Each is one class in one file, and the rest of the package asks it.

Worker processes import these, so they keep clear of pandas and scikit-bio.
"""

from importlib import import_module

from microdart.messages import InputError, option, suggest
from microdart.methods.base import Method

_MODULES = ("calibrated", "paper")
METHODS: dict[str, Method] = {name: import_module(f"{__name__}.{name}").METHOD for name in _MODULES}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f'{option("method")}: there is no method "{name}". {suggest(name, METHODS)}')
    return METHODS[name]
