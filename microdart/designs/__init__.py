"""Study designs. Each is one class in one file, and the rest of the package asks it.

Worker processes import these, so they use pandas only through the objects that they are handed.
"""

from importlib import import_module

from microdart.designs.base import Design
from microdart.settings import Settings

# The first that the options ask for is taken.
_MODULES = ("survival", "change", "trend", "repeated", "independent")
DESIGNS: tuple[type[Design], ...] = tuple(import_module(f"{__name__}.{name}").DESIGN for name in _MODULES)


def design_for(settings: Settings) -> type[Design]:
    return next(design for design in DESIGNS if design.is_asked_for(settings))
