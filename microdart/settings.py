"""The options of an analysis, as plain data."""

from dataclasses import asdict, dataclass, fields
from typing import Any

TESTED_RANKS = ("asv", "species", "genus", "family", "order", "class", "phylum", "cluster")
CONTRASTS = ("baseline", "pairwise", "ordered")
CONTAMINANT_ACTIONS = ("flag", "drop")
KEEP_ALL = "none"  # among `drop_taxa`: keep the organelles


@dataclass(frozen=True)
class Settings:
    """See `microdart.analyze`. Make one with `check_settings`."""

    test: str | None = None
    baseline: str | None = None
    adjust: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    where: tuple[str, ...] = ()  # each is COLUMN=VALUE, or has != < <= > or >= for its sign
    subject: str | None = None
    time: str | None = None
    before: str | tuple[str, ...] | None = None  # a text may list several visits too
    after: str | tuple[str, ...] | None = None
    formula: str | None = None
    term: str | None = None
    method: str = "calibrated"
    alpha: float = 0.1
    min_reads: int = 200
    min_count: int = 1
    min_prevalence: float = 0.1
    reference: tuple[str, ...] = ()
    layers: int | None = None
    max_children: float | None = None
    max_distance: tuple[float, ...] = ()
    compare: tuple[str, ...] = ()  # fdrl1_k2 and the like
    bootstrap: int = 200
    shuffles: int = 200
    sensitivity: bool = True
    seed: int = 0
    rank: str | None = None
    taxa: bool = True
    follow_up: str | None = None
    event: str | None = None  # COLUMN, or COLUMN=VALUE
    load: str | None = None
    contrasts: str = "baseline"
    levels: tuple[str, ...] = ()
    randomised: bool = False
    period: str | None = None
    by: str | None = None
    breaks: tuple[str, ...] = ()
    sum_by: str | None = None
    drop_taxa: tuple[str, ...] = ()  # besides the organelles
    blanks: tuple[str, ...] = ()  # each is COLUMN=VALUE
    contaminants: str = "flag"
    diversity_depth: int | None = None
    screen: tuple[str, ...] = ()
    also_adjust: tuple[str, ...] = ()
    describe: tuple[str, ...] = ()
    confirm: str | None = None  # an earlier run's folder
    confirm_as: tuple[str, ...] = ()  # each is EARLIER=HERE
    nest: str | None = None  # the second of two --subject: the cage of a mouse, the block of a plot

    def as_options(self) -> dict[str, Any]:
        """As users would give them."""
        values = asdict(self) | ({"subject": (self.subject, self.nest)} if self.nest else {})
        return {name: values[name] for name in OPTIONS}

    @property
    def files(self) -> list[str]:
        """Those that the options name, and that the results must not replace."""
        return [f"{self.confirm}/run.json"] if self.confirm else []

    @property
    def passes(self) -> int:
        """How often the analysis is repeated, sensitivity checks and taxa aside."""
        return self.bootstrap + self.shuffles


OPTIONS = tuple(field.name for field in fields(Settings) if field.name != "nest")
