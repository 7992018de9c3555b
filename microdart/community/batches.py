"""Whether a sequencing run or a plate says more about the community than the tested variable does."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from microdart.community.dissimilarity import orthonormal
from microdart.fits.matrices import per_subject, varies_within
from microdart.messages import Note
from microdart.models.cautions import BATCH_NAME

_CLEAR = 0.01  # the p-value below which a batch is worth a word


def batch_notes(
    products: np.ndarray,
    subject: np.ndarray,
    tested: np.ndarray,
    what: str,
    metadata: pd.DataFrame,
    adjusted: Collection[str],
    over_time: bool,
) -> list[Note]:
    """`tested` has the columns, by sample, that stand for `what`. `metadata` has the same samples."""
    names = list(filter(BATCH_NAME.search, metadata.columns))
    if not names or not products.any():
        return []
    own, notes = max(share_beyond_chance(products, subject, tested)[0], 0), []
    for name in names:
        batch = pd.factorize(metadata[name].to_numpy(), use_na_sentinel=False)[0]
        if not 1 < batch.max() + 1 <= len(batch) / 2:
            continue  # one batch, or nearly one for each sample, as with the SRA's "Run"
        share, p_value = share_beyond_chance(products, subject, np.eye(batch.max() + 1)[batch])
        if share <= own + 1e-9 or p_value >= _CLEAR:
            continue
        text = (
            f"{name} looks like a batch, and explains more of the community than {what} does "
            f"({share:.1%} against {own:.1%} of the variation among samples, beyond chance)."
        )
        if name in adjusted:
            notes.append(Note(f"{text} The tests adjust for it."))
        elif over_time and not varies_within(subject, batch).any():
            notes.append(Note(f"{text} Each subject's samples share one, so it drops out of their changes."))
        else:
            advice = f'Consider --adjust "{name}" --categorical "{name}".'
            notes.append(Note(f"{text} The tests do not adjust for it.", True, advice))
    return notes


def share_beyond_chance(
    products: np.ndarray, subject: np.ndarray, columns: np.ndarray
) -> tuple[float, float]:
    """The share of the variation that the columns explain, less what chance would, and a rough p-value.

    Chance gives more to many columns than to few, and more to those that keep a subject's samples together.
    """
    size, total = len(subject), np.trace(products)
    basis = orthonormal(np.column_stack([np.ones(size), columns]))[:, 1:]
    sizes, summing = np.bincount(subject), per_subject(subject, np.ones(size))
    within, between = total / (size - 1), 0.0
    if len(sizes) < size:
        of_subjects = ((summing @ (summing @ products).T).diagonal() / sizes).sum()
        within = (total - of_subjects) / (size - len(sizes))
        between = max(of_subjects - (len(sizes) - 1) * within, 0) / (size - (sizes**2).sum() / size)
    by_chance = within * basis.shape[1] + between * ((summing @ basis) ** 2).sum()
    explained = np.trace(basis.T @ products @ basis)
    # Satterthwaite's χ²: the variation lies in about this many directions, for each column.
    df = basis.shape[1] * total**2 / np.einsum("ij,ij->", products, products)
    p_value = chdtrc(df, df * max(explained, 0) / by_chance) if by_chance > 0 else 1.0
    return float((explained - by_chance) / total), float(p_value)
