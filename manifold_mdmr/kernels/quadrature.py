"""Σ log²λ and Σ √λ of a tridiagonal T, without its eigenvalues.

For λ > 0,

    log²λ = 2 ∫₀^∞ log[(λ + t)(1 + tλ) / (λ (1 + t)²)] ds,    t = exp(−s),
       √λ = ∫₀^∞ [log(1 + tλ) / √t + √t log(1 + λ / t)] ds / 2π,

and summed over the eigenvalues the integrands are made of determinants, which a three-term recurrence
gives. The midpoint rule converges geometrically on them.
"""

import math
from typing import NamedTuple

import numpy as np

from . import Floats
from .compiling import inlined, step
from .lanes import Vector, Vectors, all_below, copysign, exponent, load, normaliser, splat, sqrt


class Rule(NamedTuple):
    """A midpoint rule, to suit the precision in which T was computed."""

    #: The distance between nodes. The relative error is about 50 exp(−2π² / spacing).
    spacing: float
    #: Nodes stop once both t and the integrand are below this. The tail's error is its cube.
    tail_starts: float
    #: A small fraction of the unit roundoff.
    rounding: float
    #: t and 2 log(1 + t) at each node.
    nodes: Floats


def _rule(spacing: float, tail_starts: float, rounding: float) -> Rule:
    t = np.exp(-spacing * (np.arange(64) + 0.5))
    return Rule(spacing, tail_starts, rounding, np.column_stack([t, 2 * np.log1p(t)]))


DOUBLE = _rule(0.7, 2e-4, 1e-19)
SINGLE = _rule(1.2, 2e-2, 5e-12)


@inlined
def _magnitude(value: Vector) -> Vector:
    return copysign(value, splat(1.0))


@inlined
def _recur(state: Vectors, diagonal: Vector, squared_off_diagonal: Vector) -> Vectors:
    current, previous, twos = state
    return diagonal * current - squared_off_diagonal * previous, current, twos


@inlined
def _rescale(state: Vectors) -> Vectors:
    current, previous, twos = state
    factor = normaliser(current)
    return current * factor, previous * factor, twos + exponent(current)


@inlined
def _log(state: Vectors) -> Vector:
    """Take the logarithm of a rescaled determinant, by the series of artanh around √2."""
    mantissa, _, twos = state
    root = splat(math.sqrt(2.0))
    z = (mantissa - root) / (mantissa + root)
    series = splat(0.0)
    for power in range(19, 0, -2):
        series = series * (z * z) + splat(2.0 / power)
    return z * series + (twos + splat(0.5)) * splat(math.log(2.0))


@step
def _determinants(bands: Floats, n: int, first: float, second: float) -> tuple[Vectors, ...]:
    """Give det(T + tI) and det(I + tT) for two values of t, side by side to hide latency."""
    one, s, t = splat(1.0), splat(first), splat(second)
    a = b = c = d = one, one, splat(0.0)
    for start in range(0, n, 14):
        for k in range(start, min(start + 14, n)):
            diagonal, off = load(bands, 2 * k), load(bands, 2 * k + 1)
            a = _recur(a, diagonal + s, off)
            b = _recur(b, one + s * diagonal, s * s * off)
            c = _recur(c, diagonal + t, off)
            d = _recur(d, one + t * diagonal, t * t * off)
        a, b, c, d = _rescale(a), _rescale(b), _rescale(c), _rescale(d)
    return a, b, c, d


@inlined
def _log_determinants(bands: Floats, n: int, first: float, second: float) -> Vectors:
    """Give log det(T + tI) + log det(I + tT) for two values of t."""
    a, b, c, d = _determinants(bands, n, first, second)
    return (
        _log(_rescale((a[0] * b[0], a[1], a[2] + b[2]))),
        _log(_rescale((c[0] * d[0], c[1], c[2] + d[2]))),
    )


@step
def integrate(bands: Floats, n: int, rule: Rule) -> Vectors:
    """Give Σ log²λ, and an estimate of its error that is NaN or infinite after a breakdown.

    T is meant to have determinant 1.
    """
    log_det, _ = _log_determinants(bands, n, 0.0, 0.0)
    total = before = last = trace = splat(0.0)
    t, nodes = 1.0, rule.nodes
    for k in range(0, len(nodes), 2):
        t = nodes[k + 1, 0]
        before, last = _log_determinants(bands, n, nodes[k, 0], t)
        before = before - log_det - splat(n * nodes[k, 1])
        last = last - log_det - splat(n * nodes[k + 1, 1])
        total = total + before + last
        if t < rule.tail_starts and all_below(last, splat(rule.tail_starts)):
            break
    # From here on the integrand is c₁t + c₂t², so the last two nodes give the sum of all the rest.
    q = nodes[1, 0] / nodes[0, 0]
    tail = splat(q + q * q - q * q * q) * last - splat(q * q * q) * before
    total = total + tail / splat((1 - q) * (1 - q * q))

    for k in range(n):
        trace = trace + load(bands, 2 * k)
    # For small t the integrand is t (tr T + tr T⁻¹ − 2n).
    inverse_trace = _magnitude(last / splat(t) + splat(2.0 * n) - trace)
    condition = _magnitude(trace) * (inverse_trace + splat(1.0))
    # What log det T is instead of 0 is the sum of the eigenvalues' relative errors. The second term
    # covers their cancelling by chance, and the last the rounding of the recurrences.
    relative = _magnitude(log_det) + splat(rule.rounding) * condition
    error = splat(math.log(2.0)) * (exponent(condition) + splat(1.0)) * relative + splat(1e-14 * n)
    return splat(2 * rule.spacing) * total, error


@step
def integrate_roots(bands: Floats, n: int, rule: Rule) -> Vectors:
    """Give Σ √λ, and an estimate of its error. T is meant to have determinant 1."""
    trace = squares = total = below = splat(0.0)
    for k in range(n):
        diagonal, off = load(bands, 2 * k), load(bands, 2 * k + 1)
        trace, squares = trace + diagonal, squares + diagonal * diagonal + off + off
    log_det = _log(_determinants(bands, n, 0.0, 0.0)[0])
    t, nodes, small = 1.0, rule.nodes, splat(rule.tail_starts)
    for k in range(0, len(nodes), 2):
        s, t = nodes[k, 0], nodes[k + 1, 0]
        a, b, c, d = _determinants(bands, n, s, t)
        below = _log(c) - log_det
        total = total + (_log(a) - log_det) * splat(math.sqrt(s)) + _log(b) / splat(math.sqrt(s))
        total = total + below * splat(math.sqrt(t)) + _log(d) / splat(math.sqrt(t))
        if all_below(below, small) and all_below(trace * splat(t), small):
            break
    # The remaining nodes are geometric series in √t, as is the part log det T − n log t at all nodes.
    root, q = math.sqrt(t), math.exp(-rule.spacing / 2)
    cubic = splat(root * q**3 / (1 - q**3))
    total = total + trace * splat(root * q / (1 - q)) + (below - squares * splat(t / 2)) * cubic
    total = total + log_det * splat(math.sqrt(q) / (1 - q))
    total = total + splat(n * rule.spacing * math.sqrt(q) * (1 + q) / (2 * (1 - q) ** 2))
    total = total * splat(rule.spacing / (2 * math.pi))

    rounding = splat(2e-16) * _magnitude(trace) * sqrt(_magnitude(below) / splat(t))
    return total, _magnitude(log_det) + rounding + splat(1e-16 * n / root) + splat(2e-12) * total
