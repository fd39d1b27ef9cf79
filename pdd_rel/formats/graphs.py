"""What the readers of graph files return."""

from __future__ import annotations

from typing import Any, NamedTuple

from pdd_rel.errors import ModelError
from pdd_rel.formats.parts import Origin


class Item(NamedTuple):
    """A node, which has one end, or an edge."""

    origin: Origin
    ends: tuple[str, ...]
    attributes: list[tuple[str, Any]]


class Drawing(NamedTuple):
    directed: bool
    nodes: list[Item]
    edges: list[Item]

    def checked(self) -> Drawing:
        known: set[str] = set()
        for origin, (name,), _ in self.nodes:
            if name in known:
                raise ModelError(f"{origin(())}: two nodes have the id {name!r}.")
            known.add(name)
        for origin, ends, _ in self.edges:
            for end in set(ends) - known:
                raise ModelError(f"{origin(())}: the edge ends at {end!r}, which is no node.")
        return self
