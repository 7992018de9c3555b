"""Small operations on a model's matrix, and on samples that belong to subjects."""

import numpy as np
from scipy.sparse import csr_array


def per_subject(subject: np.ndarray, weights: np.ndarray) -> csr_array:
    """subjects × samples: takes a weighted sum over each subject's samples."""
    return csr_array((weights, (subject, np.arange(len(subject)))))


def averaging_operator(subject: np.ndarray) -> csr_array:
    """subjects × samples: takes each subject's mean."""
    return per_subject(subject, 1 / np.bincount(subject)[subject])


def first_samples(subject: np.ndarray) -> np.ndarray:
    return np.unique(subject, return_index=True)[1]


def subject_minimum(subject: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each sample, the lowest value of its subject."""
    lowest = np.full(subject.max() + 1, np.inf)
    np.minimum.at(lowest, subject, values)
    return lowest[subject]


def slope_operator(subject: np.ndarray, time: np.ndarray) -> csr_array:
    """subjects × samples: takes each subject's least-squares slope. `time` is centred in each subject."""
    return per_subject(subject, time / np.bincount(subject, time**2)[subject])


def varies_within(subject: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each subject, whether its samples differ in `values`, which may have several columns."""
    differs = (values != values[first_samples(subject)][subject]).reshape(len(subject), -1).any(axis=1)
    return np.bincount(subject, differs) > 0


def independent_columns(matrix: np.ndarray) -> np.ndarray:
    """Which columns add something to those before them."""
    keep = np.zeros(matrix.shape[1], dtype=bool)
    basis = np.empty((len(matrix), 0))
    for index, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # twice, against rounding
        if (length := np.linalg.norm(rest)) > 1e-9 * np.linalg.norm(column):
            keep[index] = True
            basis = np.column_stack([basis, rest / length])
    return keep
