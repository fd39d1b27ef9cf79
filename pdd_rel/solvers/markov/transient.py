"""Take a distribution through one step of a chain, by the cheapest of three methods.

All three accumulate the absorbed mass itself, and keep each state's probability accurate relative to its own size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pdd_rel.errors import TooLargeError
from pdd_rel.solvers.expm import transition_matrices
from pdd_rel.solvers.hazards import CERTAIN, Hazard
from pdd_rel.solvers.markov.chain import WAYS_OUT, Chain
from pdd_rel.solvers.markov.implicit import implicit_cost, integrate_implicitly
from pdd_rel.solvers.markov.uniformisation import uniformise

MOST_WORK = 1e12  # visits to an edge: about a quarter of an hour


def propagate(
    chain: Chain, hazards: Sequence[Hazard], step: int, mass: np.ndarray, memory_limit: int
) -> tuple[np.ndarray, float]:
    """From [working state, column] at the start of a step: the same at its end, and the mass that failed."""
    totals = np.array([min(each.total[step, 0], CERTAIN if each.life else math.inf) for each in hazards])
    jumps = chain.outflow(totals).max()
    if not jumps:
        return mass, 0.0
    sweep = (len(chain.source) + chain.states) * mass.shape[1]
    costs = {"implicit": implicit_cost(chain, totals, mass.shape[1])}
    if not any(each.life and total for each, total in zip(hazards, totals)):
        costs["uniform"] = sweep * (jumps + 8 * math.sqrt(jumps) + 40) + 1e5
        if 48 * chain.states**2 < memory_limit:
            costs["dense"] = chain.states**3 * (20 + math.log2(jumps + 1)) / 20
        cheapest = min(costs.values())
        # Repair often settles the distribution's shape early, so uniformisation gets a share of the time first.
        patience = math.inf if cheapest == costs["uniform"] <= MOST_WORK else min(cheapest, MOST_WORK / 20) / sweep / 2
        if patience > 300 and (result := uniformise(chain, totals, mass, patience)):
            return result
    method = min(costs, key=costs.__getitem__)
    if costs[method] > MOST_WORK:
        raise TooLargeError(
            f"A phase has {chain.states:,} Markov states and up to {jumps:.1e} transitions, "
            f"which would take about {costs[method] / 3.6e12:.1g} hours. {WAYS_OUT}"
        )
    if method == "implicit":
        return integrate_implicitly(chain, hazards, step, mass)
    moved = transition_matrices(chain.dense(totals))[:-1].T @ mass
    return moved[:-1], moved[-1].sum()
