"""Least squares among parameters that must make a positive semidefinite matrix."""

import numpy as np

from ..._types import Floats

# In standard errors: a variance below this is on the boundary.
_ZERO = 1e-6


def nearest_valid(information: Floats, target: Floats, units: Floats) -> Floats:
    """Minimise ½ θᵀ information θ − θ·target, subject to Σ θₖ unitsₖ having no negative eigenvalue.

    Each unit is a symmetric matrix with a one at its parameter's places. With variances alone that is
    non-negative least squares. The method is a primal-dual interior point one.
    """
    # Scale the matrix's rows and columns, so that each variance has a standard error of about 1.
    flat, size = units.reshape(len(units), -1), units.shape[1]
    roots = (information.diagonal() @ units.diagonal(axis1=1, axis2=2)) ** -0.25
    counts = flat.sum(axis=1)
    scale = flat @ np.outer(roots, roots).ravel() / counts
    information, target = information * np.outer(scale, scale), target * scale

    def matrix(theta: Floats) -> Floats:
        return (theta @ flat).reshape(size, size)

    free = np.linalg.solve(information, target)
    if np.linalg.eigvalsh(matrix(free))[0] >= 0:
        return free * scale
    dual = np.eye(size) * max(np.abs(free).max(), 1)
    theta = flat @ dual.ravel()
    for _ in range(60):
        primal, gradient = matrix(theta), information @ theta - target
        gap = np.vdot(primal, dual) / size
        if gap < 1e-13 * max(np.abs(theta).max() * np.abs(dual).max(), 1):
            break
        whiten = np.linalg.inv(np.linalg.cholesky([primal, dual]))
        inverse, barrier = whiten[0].T @ whiten[0], 0.03 * gap
        curvature = flat @ (inverse @ units @ dual).reshape(flat.shape).T
        step = np.linalg.solve(information + curvature, barrier * flat @ inverse.ravel() - gradient)
        pull = inverse @ matrix(step) @ dual
        steps = np.array([matrix(step), barrier * inverse - dual - (pull + pull.T) / 2])
        shrink = -np.linalg.eigvalsh(whiten @ steps @ whiten.swapaxes(1, 2)).min()
        length = 0.98 / max(shrink, 0.98)
        theta, dual = theta + length * step, dual + length * steps[1]
    values, vectors = np.linalg.eigh(matrix(theta))
    clipped = vectors * np.where(values > _ZERO, values, 0) @ vectors.T
    return flat @ clipped.ravel() / counts * scale
