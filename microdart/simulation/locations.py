"""Where the features of the paper's simulations lie in the plane."""

import os
from typing import TypeAlias

import numpy as np
import pandas as pd

from microdart.messages import InputError
from microdart.simulation.paper_settings import SIZES

Locations: TypeAlias = str | os.PathLike[str] | pd.DataFrame | np.ndarray


def draw_locations(n_features: int, seed: int) -> np.ndarray:
    """As in the paper: x is normal with standard deviation 2, and y uniform from 0 to 4."""
    rng = np.random.default_rng([seed, n_features])
    return np.column_stack([rng.normal(0, 2, n_features), rng.uniform(0, 4, n_features)])


def load_locations(sources: list[Locations]) -> dict[int, np.ndarray]:
    """Each source's x and y, by its number of features. The order of its rows numbers the features."""
    found: dict[int, np.ndarray] = {}
    for source in sources:
        name, points = _load(source)
        if points.ndim != 2 or points.shape[1] != 2 or len(points) not in SIZES:
            raise InputError(
                f"{name}: expected x and y for 100 or 1,000 features, "
                f"but found {' × '.join(map(str, points.shape)) or 'one'} numbers.\n"
                "A file of locations has a header and three columns: the feature's name, x and y."
            )
        if not np.isfinite(points).all():
            row = np.flatnonzero(~np.isfinite(points).all(axis=1))[0] + 1
            raise InputError(f"{name}: feature {row} has a missing or infinite coordinate.")
        if len(points) in found:
            raise InputError(f"{name} is a second set of {len(points):,} locations. Give one for each size.")
        found[len(points)] = points
    return found


def _load(source: Locations) -> tuple[str, np.ndarray]:
    if isinstance(source, str | os.PathLike):
        from microdart.readers.plain import read_numbers  # slow to import, and workers never need it

        return os.fspath(source), read_numbers(source).to_numpy(dtype=float)
    try:
        return "locations", np.asarray(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("locations must be a file, or a table that holds only x and y.") from error
