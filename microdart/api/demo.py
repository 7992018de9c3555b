"""`demo_study` and `demo_truth`: a simulated trial, and its known answer."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from microdart.simulation.demo import simulate_trial
from microdart.simulation.demo_community import RANKS
from microdart.study import Study


def demo_study(seed: int = 0) -> Study:
    """A simulated trial: two arms, sampled before and after. `demo_truth` lists what treatment changes.

    Args:
        seed: Each gives another trial of the same kind.

    Returns:
        A `Study`.

    Example:
        >>> microdart.demo_study()
        <Study: 238 samples × 194 ASVs>
    """
    trial = simulate_trial(seed)
    return Study(
        counts=csr_array(trial.counts.to_numpy(dtype=np.int64)),
        sample_ids=tuple(trial.counts.index),
        asv_ids=tuple(trial.counts.columns),
        metadata=trial.samples.astype(str).astype(object),
        sequences={sequence: sequence for sequence in trial.counts.columns},
        taxonomy=trial.asvs[list(RANKS)].rename_axis(None),
        simulated=True,
    )


def demo_truth(seed: int = 0) -> pd.DataFrame:
    """What was implanted in the simulated trial.

    The change is that in a treated patient who carries the ASV. An analysis averages over all
    patients, so its estimates are nearer zero.

    Args:
        seed: That of `demo_study`.

    Returns:
        A row for each ASV: `sequence`, the implanted `log2_fold_change`, and `clade` (a genus, or "").

    Example:
        >>> len(microdart.demo_truth().query("log2_fold_change != 0"))
        54
    """
    asvs = simulate_trial(seed).asvs.reset_index()
    asvs["clade"] = asvs["genus"].where(asvs["log2_fold_change"] != 0, "")
    return asvs[["sequence", "log2_fold_change", "clade"]]
