"""pyeda expressions as events. A variable stands for the component or gate of its name, used bare."""

from __future__ import annotations

from functools import reduce
from typing import Any

from pdd_rel.model.events import Event, all_of, any_of, xor

_CONNECTIVES = {
    "and": all_of,
    "or": any_of,
    "not": lambda inputs: ~inputs[0],
    "xor": lambda inputs: reduce(xor, inputs),
    "equal": lambda inputs: all_of(inputs) | ~any_of(inputs),
    "implies": lambda inputs: ~inputs[0] | inputs[1],
    "ite": lambda inputs: (inputs[0] & inputs[1]) | (~inputs[0] & inputs[2]),
}


def from_pyeda(expression: Any) -> Event:
    from pyeda.boolalg import expr

    if not isinstance(expression, expr.Expression):  # a BDD or a truth table
        terms = [expr.And(*(_literal(v, bit) for v, bit in point.items())) for point in expression.satisfy_all()]
        expression = expr.Or(*terms)
    done: dict[int, Event] = {}
    for node in expression.iter_dfs():
        if isinstance(node, expr.Constant):
            event = all_of() if node.is_one() else any_of()
        elif isinstance(node, expr.Literal):
            event = Event("bare", name=str(node.top))
            event = ~event if isinstance(node, expr.Complement) else event
        else:
            kind = type(node).__name__.removesuffix("Op").lower().replace("ifthenelse", "ite")
            event = _CONNECTIVES[kind]([done[each.node.id()] for each in node.xs])
        done[node.node.id()] = event
    return done[expression.node.id()]


def _literal(variable: Any, bit: int) -> Any:
    from pyeda.boolalg.expr import exprvar

    positive = exprvar(variable.names, variable.indices)
    return positive if bit else ~positive
