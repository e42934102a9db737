"""Orthonormal polynomials on a set of points, and Gram-Schmidt in a given inner product."""

import numpy as np
from scipy.linalg.lapack import dtrtri

from . import Array


def orthonormal_polynomials(points: Array, weights: Array, degree: int) -> Array:
    """Polynomials of degree 1, 2, ... at the points, one a column, leading terms positive.

    They are orthonormal under the weights, scaled to add up to one, and stop where the points
    support no higher degree. Each is the last one times x, orthogonalised twice against all
    earlier ones: raw powers, and the bare three-term recurrence, lose every digit by degree 20.
    """
    weights = weights / weights.sum()
    x = points - np.median(points[weights > 0])
    x = x / (np.abs(x).max() or 1.0)
    basis = np.ones((min(degree, len(points) - 1) + 1, len(points)))
    for done in range(1, len(basis)):
        column = x * basis[done - 1]
        before = weights @ column**2
        for _ in range(2):
            column -= (basis[:done] @ (weights * column)) @ basis[:done]
        after = weights @ column**2
        if after <= 1e-26 * before:
            return basis[1:done].T
        basis[done] = column / np.sqrt(after)
    return basis[1:].T


def whiten(covariance: Array, scale: Array | None = None) -> tuple[Array, Array]:
    """Rows that turn variables into uncorrelated ones of unit variance, taking them in order.

    A variable that keeps next to none of its ``scale`` (by default its variance) once the
    earlier ones are known is left out. The second array lists those that are kept.
    """
    size = len(covariance)
    floor = 1e-10 * (covariance.diagonal() if scale is None else scale)
    try:
        factor, kept = np.linalg.cholesky(covariance), np.arange(size)
        regular = bool((factor.diagonal() ** 2 > floor).all())
    except np.linalg.LinAlgError:
        regular = False
    if not regular:
        factor = np.zeros((size, size))
        for i in range(size):
            column = covariance[i:, i] - factor[i:, :i] @ factor[i, :i]
            if column[0] > max(floor[i], 0.0):
                factor[i:, i] = column / np.sqrt(column[0])
        kept = np.flatnonzero(factor.diagonal())
        factor = factor[np.ix_(kept, kept)]
    rows = np.zeros((len(kept), size))
    if len(kept):
        rows[:, kept] = dtrtri(factor.T, overwrite_c=True)[0].T
    return rows, kept


def polynomial_contrasts(scores: Array, covariance: Array, degree: int) -> tuple[Array, Array]:
    """Polynomials of the scores orthonormal in V, one a row, and the degree of each."""
    variances = covariance.diagonal()
    if not variances.any():
        return np.zeros((0, len(scores))), np.zeros(0, dtype=int)
    basis = orthonormal_polynomials(scores, variances, degree)
    basis[variances == 0] = 0.0
    rows, kept = whiten(basis.T @ covariance @ basis, variances @ basis**2)
    return rows @ basis.T, kept + 1
