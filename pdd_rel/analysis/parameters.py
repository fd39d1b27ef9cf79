"""Parameters by name, checked and laid out as a scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdd_rel.errors import ModelError
from pdd_rel.model import checks
from pdd_rel.model.structure import Structure
from pdd_rel.model.units import Key, Parameter
from pdd_rel.solvers.scenario import Scenario


def scenario_with(
    structure: Structure, subdivide: int, parameters: Mapping[str, Any] | None
) -> tuple[Scenario, tuple[int, ...]]:
    """The scenario, with a set for each element of the parameters' common shape; and that shape."""
    given = []
    for name, value in checks.mapping({} if parameters is None else parameters, "parameters").items():
        key, phase = structure.find_parameter(name)
        given.append((key, phase, checked_values(name, value, structure.parameters[key])))
    try:
        shape = np.broadcast_shapes(*(array.shape for _, _, array in given))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, (_, _, array) in zip(parameters or (), given))
        raise ModelError(f"the parameters' shapes do not broadcast together: {shapes}.") from None
    values: dict[Key, np.ndarray] = {}
    for key, phase, array in sorted(given, key=lambda each: each[1] is not None):
        row = (array if array.size == 1 else np.broadcast_to(array, shape)).reshape(1, -1)
        if phase is None:
            values[key] = row
            continue
        whole = values.get(key, np.reshape(structure.parameters[key].value, (-1, 1)))
        values[key] = np.broadcast_to(whole, (len(structure.phases), max(whole.shape[1], row.shape[1]))).copy()
        values[key][phase] = row
    scenario = Scenario(structure, subdivide, values)
    _check_sums(scenario)
    return scenario, shape


def checked_values(name: str, value: Any, parameter: Parameter) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not array.size:
        raise ModelError(f"parameter {name!r} must be a number or an array of numbers, not {value!r}.")
    array = array.astype(float, copy=False)
    for extreme in (float(array.min()), float(array.max())):
        positive = 0 < parameter.low < math.inf
        low = 0 if positive else parameter.low
        checks.number(extreme, f"parameter {name!r}", low=low, high=parameter.high, positive=positive)
    return array


def _check_sums(scenario: Scenario) -> None:
    """Parameters that are each in range may still not fit together."""
    for owner in {key[0] for key in scenario.values if key[-1] == "probability" and len(key) == 3}:
        unit = scenario.structure.find_unit(owner)
        if scenario.initial(unit).sum(axis=1).max() > 1 + 1e-12:
            raise ModelError(f"the probabilities of the modes of {owner!r} sum to more than 1.")
    for group in {key[:2] for key in scenario.values if key[1] == "alpha" and key[-1].isdigit()}:
        if not np.all(sum(scenario.value(key) for key in scenario.structure.parameters if key[:2] == group)):
            raise ModelError(f"the alpha factors of {group[0]!r} are all 0.")
