"""The orders that `auto` races, most promising first."""

from __future__ import annotations

from collections.abc import Iterator

from pdd_rel.diagrams.orderings.bandwidth import bandwidth
from pdd_rel.diagrams.orderings.depth_first import depth_first, weights
from pdd_rel.diagrams.orderings.force import force
from pdd_rel.diagrams.orderings.union_sweep import union_sweep
from pdd_rel.diagrams.variables import Logic
from pdd_rel.model.circuit import Op


def promising_orders(logic: Logic) -> Iterator[list[int]]:
    several = len({abs(root) for root in logic.roots} - {1}) > 1
    if Op.GRAPH in logic.circuit.ops:
        yield union_sweep(logic)
        # With the late phases on top, each phase's diagram is a cap on that of the phases before it.
        yield depth_first(logic, roots=logic.all_roots[::-1])
    if several:
        yield bandwidth(logic)
    weight = weights(logic)
    yield depth_first(logic, lambda node: -weight[node])
    yield depth_first(logic)
    yield force(logic)
