"""What microdart says to its user: refusals, and notes on what it inferred."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

_IRREGULAR = {
    "genus": "genera",
    "family": "families",
    "class": "classes",
    "phylum": "phyla",
    "species": "species",
}


class InputError(ValueError):
    """A mistake in the input or the options. The message names the cause and the way out."""

    for_terminal = ""  # the message with flags, once `keywords.in_python_terms` has put keywords for them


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
    return f"{count:,} {noun if count == 1 else plural_of(noun)}"


def plural_of(noun: str) -> str:
    return _IRREGULAR.get(noun, f"{noun}s")


@dataclass(frozen=True)
class Noun:
    """What the rows of a table are called: variants, or the taxa of a rank."""

    one: str

    @property
    def is_taxon(self) -> bool:
        return self != VARIANT

    @property
    def many(self) -> str:
        return plural_of(self.one)

    def count(self, number: int) -> str:
        return plural(number, self.one)

    def reword(self, text: str) -> str:
        """A text about ASVs, made one about these rows."""
        if not self.is_taxon:
            return text

        def swap(found: re.Match[str]) -> str:
            word, article = self.many if found[2] else self.one, found[1] or ""
            if article:
                return f"{article[0]}{'n' * (word[0] in 'aeiou')} {word}"
            starts = not found.start() or text[: found.start()].endswith(". ")
            return word.capitalize() if starts else word

        return re.sub(r"\b([Aa]n )?ASV(s)?\b", swap, text)


VARIANT = Noun("variant")


def cite(key: str) -> str:
    """A mark in a sentence for a manuscript, which becomes the number of that reference."""
    return f"\0{key}\0"
