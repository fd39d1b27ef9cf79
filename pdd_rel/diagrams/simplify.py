"""Rewrite logic into an equal form that is cheaper to build."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from pdd_rel.diagrams.variables import Logic
from pdd_rel.model.circuit import FALSE, TRUE, Circuit, Op


def simplified(logic: Logic) -> Logic:
    circuit, roots = _coalesced(logic.circuit, logic.roots)
    circuit, roots = _grouped(circuit, roots)
    return replace(logic, circuit=circuit, roots=roots)


def _coalesced(old: Circuit, roots: list[int]) -> tuple[Circuit, list[int]]:
    """Merge each OR into the OR that is its only user."""
    cone = old.cone(roots)
    uses = Counter(abs(literal) for node in cone for literal in old.inputs[node])
    uses.update(map(abs, roots))
    ors = [node for node in cone if old.ops[node] is Op.OR]
    merged = {
        each for node in ors for each in old.inputs[node] if each > 0 and old.ops[each] is Op.OR and uses[each] == 1
    }
    circuit, new = Circuit(), {TRUE: TRUE, FALSE: FALSE}
    for node in cone:
        if node not in merged:
            inputs, stack = [], list(reversed(old.inputs[node]))
            while stack:
                if (literal := stack.pop()) in merged:
                    stack += reversed(old.inputs[literal])
                else:
                    inputs.append(new[literal])
            new[node] = circuit.gate(old.ops[node], inputs, old.details[node])
            new[-node] = -new[node]
    return circuit, [new[root] for root in roots]


def _grouped(old: Circuit, roots: list[int]) -> tuple[Circuit, list[int]]:
    """Give the inputs that always appear together, in the same ORs, a gate of their own. It is often a module."""
    cone = old.cone(roots)
    users: dict[int, list[int]] = {node: [] for node in cone}
    for node in cone:
        for literal in old.inputs[node]:
            users.setdefault(abs(literal), []).append((node if literal > 0 else -node) if old.ops[node] is Op.OR else 0)
    for root in roots:
        users.setdefault(abs(root), []).append(0)
    tests = Counter(old.details[node][0] for node in cone if old.ops[node] is Op.LEAF)
    private: dict[int, bool] = {TRUE: False}  # nothing below it is used elsewhere
    keys: dict[int, tuple[int, ...]] = {}
    for node in cone:
        if old.ops[node] is Op.LEAF:
            private[node] = tests[old.details[node][0]] == 1
        else:
            private[node] = all(private[abs(each)] and len(users[abs(each)]) == 1 for each in old.inputs[node])
        if private[node] and 0 not in users[node]:
            keys[node] = tuple(users[node] if users[node][0] > 0 else (-user for user in users[node]))
    circuit, new = Circuit(), {TRUE: TRUE, FALSE: FALSE}
    for node in cone:
        inputs = [new[literal] for literal in old.inputs[node]]
        if old.ops[node] is Op.OR:
            groups: dict[object, list[int]] = {}
            for literal in old.inputs[node]:
                groups.setdefault(keys.get(abs(literal), literal), []).append(new[literal])
            inputs = [circuit.any(group) for group in groups.values()]
        new[node] = circuit.gate(old.ops[node], inputs, old.details[node])
        new[-node] = -new[node]
    return circuit, [new[root] for root in roots]
