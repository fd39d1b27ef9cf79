"""The paths of an acyclic graph, most probable first, found one at a time."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

Edge = tuple[Any, float, int]  # its label, its probability and its child
GOAL = 1


def likeliest_paths(edges: Mapping[int, Sequence[Edge]], root: int) -> Iterator[tuple[float, list[Any]]]:
    """Each path to node 1, with its probability and its labels other than None. `edges` lists children first."""
    cost = {GOAL: 0.0}  # of the best way down, as minus a logarithm
    ranked: dict[int, list[tuple[float, Edge]]] = {}
    for node, own in edges.items():
        ways = [((-math.log(edge[1]) if edge[1] else 1e9) + cost[edge[2]], edge) for edge in own if edge[2] in cost]
        if ways:
            ranked[node] = sorted(ways, key=lambda way: way[0])
            cost[node] = ranked[node][0][0]
    numbers = count()
    # Each entry is completed along the best edges, so ties never make the search spread out.
    heap: list[tuple[float, int, int, Any]] = [(cost[root], next(numbers), root, None)] if root in cost else []
    while heap:
        total, _, node, taken = heapq.heappop(heap)
        while node != GOAL:
            (_, best), *others = ranked[node]
            for way, edge in others:
                heapq.heappush(heap, (total + way - cost[node], next(numbers), edge[2], (edge, taken)))
            node, taken = best[2], (best, taken)
        path = []
        while taken:
            edge, taken = taken
            path.append(edge)
        yield math.prod(edge[1] for edge in path), [edge[0] for edge in reversed(path) if edge[0] is not None]


def never_rising(paths: Iterable[tuple[float, Any]]) -> Iterator[tuple[float, Any]]:
    """Equal products can differ in the last digit with the order of their factors; do not let that show."""
    ceiling = math.inf
    for probability, path in paths:
        ceiling = min(ceiling, probability)
        yield ceiling, path
