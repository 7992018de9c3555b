"""The options of `write`. They change how a result is shown, and never the result."""

from dataclasses import dataclass

from microdart.messages import InputError


@dataclass(frozen=True)
class Presentation:
    title: str = ""
    figures: bool = True


def check_presentation(title: object = None, figures: object = True) -> Presentation:
    if not isinstance(title, str | None):
        raise InputError(f"title is text, in quotes, and not {title!r}.")
    if figures not in (True, False):
        raise InputError(f"figures is true or false, without quotes, and not {figures!r}.")
    return Presentation(" ".join((title or "").split()), bool(figures))
