"""The dSVM written down plainly, to check the fast one against."""

import numpy as np
from cvxopt import matrix, solvers


def dense_dsvm(features, labels, times, cost, reach, people=None, by_person=0.0):
    """Weights, with the bias last, for two classes of one size."""
    count = len(labels)
    signed = np.column_stack([features, np.ones(count)]) * (2.0 * labels - 1)[:, None]
    dependency = np.exp(-np.abs(times[:, None] - times) / reach) * (labels[:, None] == labels)
    dependency /= dependency.sum(axis=0)
    if by_person:
        together = people[:, None] == people
        dependency = (1 - by_person) * dependency + by_person * together / together.sum(axis=0)
    solution = solvers.qp(
        matrix(signed @ signed.T),
        matrix(-np.ones(count)),
        matrix(np.vstack([-np.eye(count), dependency.T])),
        matrix(np.repeat([0.0, cost], count)),
        options={"show_progress": False},
    )
    return np.ravel(solution["x"]) @ signed
