"""A time series: each subject's slope over all its samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from microdart.designs.base import Design
from microdart.designs.estimable import check_levels
from microdart.designs.slopes import Slopes, drop_single_times, need_order
from microdart.designs.words import Comparison, Picture, Words, per_units, round_span
from microdart.fits.matrices import (
    varies_within,
)
from microdart.messages import InputError, plural
from microdart.settings import Settings

if TYPE_CHECKING:
    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Samples, Sieve
    from microdart.sheet.variables import Predictors


class Trend(Slopes):
    name = "trend"
    picture = Picture.COURSES

    @staticmethod
    def is_asked_for(settings: Settings) -> bool:
        return bool(settings.time)

    @staticmethod
    def drop_incomplete(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> None:
        subject, time = columns[str(settings.subject)], columns[str(settings.time)]
        need_order(time, "A trend")
        drop_single_times(sieve, subject, time, "sample at another time")

    @classmethod
    def build(cls, predictors: Predictors, samples: Samples, settings: Settings) -> Design:
        for name, variable in predictors.variables.items():
            tested = name in predictors.tested
            check_levels(variable, samples.subject, "subject" if tested else "sample", tested)
            if tested and (changing := int(varies_within(samples.subject, variable.values).sum())):
                raise InputError(
                    f'"{name}" changes within {plural(changing, "subject")}, and a trend belongs to a whole '
                    "subject.\nLeave out --time to compare its levels within subjects."
                )
        time = samples.columns[str(settings.time)].values.to_numpy(dtype=float)
        return cls.over(time, predictors, samples.subject)

    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words:
        time, span = str(settings.time), round_span(2 * self.time)
        per = "day" if columns[time].kind == "date" else time
        directions = f"rising with {time}", f"falling with {time}"
        alone = Comparison(
            f"trend over {time}", *directions, "Fold change", per_units(per, span), per=per, span=span
        )
        return Words(
            "For each ASV, every subject's own slope over time was estimated, and the slopes were analysed "
            "by weighted least squares.",
            outcome=f"each subject's trend in abundance over {time}",
            differ="follow different trends {where}",
            measure="Ratio of trends",
            directions=("rising faster or falling slower", "falling faster or rising slower"),
            per=per,
            span=span,
            alone=(alone, f"rise or fall with {time}"),
        )


DESIGN = Trend
