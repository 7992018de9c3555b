"""Independent samples: least squares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from microdart.designs.base import Design
from microdart.designs.words import Words
from microdart.settings import Settings

if TYPE_CHECKING:
    from microdart.sheet.columns import Column


class Independent(Design):
    name = "independent"
    unit = "sample"

    @staticmethod
    def is_asked_for(settings: Settings) -> bool:
        return not settings.subject

    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words:
        return Words("Each ASV was fitted by least squares.")


DESIGN = Independent
