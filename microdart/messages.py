"""What microdart says to its user: refusals, and notes on what it inferred."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


class InputError(ValueError):
    """A mistake in the input or the options. The message names the cause and the way out."""


@dataclass(frozen=True)
class Note:
    """Something that was inferred or repaired, or a warning.

    The report gets mailed, so it shows `text` alone. Sample IDs, subject IDs, file names and
    paths belong in `detail`, which reaches only the terminal and run.json.
    """

    text: str
    warning: bool = False
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.detail}".strip()


def preview(names: Iterable[object], most: int = 4) -> str:
    """A few names and how many there are: `F3D0, F3D1, ... (360)`. Sequences are cut short."""
    texts = [str(name) for name in names]
    shown = ", ".join(text if len(text) <= 48 else text[:24] + "…" for text in texts[:most])
    return shown if len(texts) <= most else f"{shown}, ... ({len(texts):,})"


def suggest(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known names, or lists some when none is near."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    near = difflib.get_close_matches(name.casefold(), list(folded), n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(f'"{folded[each]}"' for each in near) + "?"
    return f"There are: {preview(names, 12)}." if names else "There are none."


def plural(count: int, noun: str) -> str:
    """`1 sample`, `1,204 samples`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def cite(key: str) -> str:
    """A mark in a sentence for a manuscript, which becomes the number of that reference."""
    return f"\0{key}\0"
