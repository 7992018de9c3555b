"""The options of an analysis, as plain data."""

from dataclasses import dataclass

TESTED_RANKS = ("asv", "species", "genus", "family", "order", "class", "phylum", "cluster")
CONTRASTS = ("baseline", "pairwise", "ordered")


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
    before: str | None = None
    after: str | None = None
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

    @property
    def passes(self) -> int:
        """How often the analysis is repeated, sensitivity checks and taxa aside."""
        return self.bootstrap + self.shuffles
