"""Adaptive integration of many functions at once, each to a relative tolerance of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

_MOST_PANELS = 2000


@cache
def _lobatto(points: int = 9) -> tuple[np.ndarray, np.ndarray]:
    polynomial = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate([[-1.0], np.sort(polynomial.deriv().roots().real), [1.0]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * polynomial(nodes) ** 2)


def integrate(function: Callable[[np.ndarray], np.ndarray], tolerance: float) -> np.ndarray:
    """The integral from 0 to 1 of a function that maps n points to an array of shape (n, ...).

    The rule includes each panel's ends, so a monotone function cannot hide a step between its nodes.
    """
    nodes, weights = _lobatto()

    def rule(low: float, width: float) -> np.ndarray:
        return width * np.tensordot(weights, function(low + width * nodes), 1)

    total = rule(0.0, 1.0)
    pending, settled, panels = [(0.0, 1.0, total)], np.zeros_like(total), 0
    while pending and panels < _MOST_PANELS:
        halves = [(start, width / 2) for low, width, _ in pending for start in (low, low + width / 2)]
        finer = [(low, width, rule(low, width)) for low, width in halves]
        total, panels = settled + sum(value for _, _, value in finer), panels + len(finer)
        coarse, pending = pending, []
        for (_, _, value), left, right in zip(coarse, finer[::2], finer[1::2]):
            if np.all(np.abs(left[2] + right[2] - value) <= tolerance * np.abs(total)):
                settled = settled + left[2] + right[2]
            else:
                pending += [left, right]
    return total
