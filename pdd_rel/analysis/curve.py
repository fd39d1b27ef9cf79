"""Reliability over time, and its integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from pdd_rel.analysis.compiled import CompiledMission, cumulative, program_of
from pdd_rel.analysis.options import whole_number
from pdd_rel.analysis.parameters import checked_values
from pdd_rel.analysis.table import Table, Tabular
from pdd_rel.errors import ModelError
from pdd_rel.model.mission import Mission
from pdd_rel.model.structure import Structure
from pdd_rel.model.timeline import ROUNDING, running_total
from pdd_rel.model.units import Parameter
from pdd_rel.solvers.chances import Solver, solve_in_series
from pdd_rel.solvers.quadrature import integrate
from pdd_rel.solvers.scenario import Scenario

_POINTS_IN_ALL = 200
_CELLS = 2**22  # phases times points in one solution


@dataclass(frozen=True, eq=False)
class Curve(Tabular):
    """Arrays with an entry for each of `times`. A time at which the phase changes may appear twice, with its drop."""

    times: np.ndarray
    reliability: np.ndarray
    unreliability: np.ndarray
    phases: tuple[str, ...]
    method: str
    exact: bool
    note: str
    _ends: dict[str, float] = field(repr=False)
    _integral: Callable[[], float] = field(repr=False)

    @cached_property
    def expected_operating_time(self) -> float:
        """The mean time until the mission fails or ends: the integral of the whole curve. Computed when read."""
        return self._integral()

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {"expected_operating_time": self.expected_operating_time}

    def _table(self) -> Table:
        rows = list(zip(self.times.tolist(), self.phases, self.reliability.tolist(), self.unreliability.tolist()))
        notes = [] if self.exact else [f"Approximate. {self.note}"]
        if "expected_operating_time" in vars(self):
            notes.append(f"Expected operating time: {self.expected_operating_time:.9g}.")
        return Table(("time", "phase", "reliability", "unreliability"), rows, notes)


def curve(mission: Mission | CompiledMission, times: Any = None, *, points: int | None = None, **options: Any) -> Curve:
    """The reliability at the given times, or at `points` in each phase from its start to its end.

    A given time at which the phase changes belongs to the earlier phase. `options` are those of `analyze`.

    >>> curve(Mission([Phase("run", 10, fails=Component("pump", rate=0.1))]), [0, 10]).reliability.round(4)
    array([1.    , 0.3679])
    """
    program = program_of(mission, options, by_phase=True)
    structure, solvers = program.structure, program.solvers
    if program.plan.subdivide > 1:
        raise ModelError("a curve takes no subdivide.")
    if times is not None and points is not None:
        raise ModelError("give times or points, not both.")
    durations = structure.durations()
    edges = np.array(running_total(durations))
    if times is None:
        each = max(3, _POINTS_IN_ALL // len(durations)) if points is None else whole_number(points, "points", 2)
        phases, parts = np.repeat(np.arange(len(durations)), each), np.tile(np.linspace(0, 1, each), len(durations))
        times = np.where(parts < 1, edges[phases] + parts * durations[phases], edges[phases + 1])
    else:
        times = checked_values("times", times, Parameter(0, high=edges[-1] * (1 + ROUNDING))).ravel()
        # An instantaneous phase has been passed at its time.
        phases = np.maximum(np.searchsorted(edges[:-1], times * (1 - ROUNDING)) - 1, 0)
        for index in np.flatnonzero(durations == 0):
            phases = np.where(times >= edges[index] * (1 - ROUNDING), np.maximum(phases, index), phases)
        spans = durations[phases]
        parts = np.where(spans > 0, np.clip((times - edges[phases]) / np.where(spans > 0, spans, 1), 0, 1), 1)
    failed, alive = _at(structure, solvers, phases, parts)
    names, ends = tuple(structure.phases[n] for n in phases), dict(zip(structure.phases, edges[1:].tolist()))
    integral = partial(_operating_time, structure, solvers)
    return Curve(times, alive, failed, names, *program.standing, ends, integral)


def _at(structure: Structure, solvers: Sequence[Solver], phases: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The unreliability and the reliability when time stops at each part of a phase."""
    results, size = [], max(1, _CELLS // len(structure.phases))
    for start in range(0, len(phases), size):
        stop = np.array([phases[start : start + size], parts[start : start + size]])
        both = np.array(cumulative(solve_in_series(solvers, Scenario(structure, stop=stop), True)))
        results.append(both[:, stop[0].astype(int), np.arange(stop.shape[1])])
    return np.hstack(results)


def _operating_time(structure: Structure, solvers: Sequence[Solver]) -> float:
    durations = structure.durations()

    def weighted(parts: np.ndarray) -> np.ndarray:
        phases = np.tile(np.arange(len(durations)), len(parts))
        return _at(structure, solvers, phases, np.repeat(parts, len(durations)))[1].reshape(len(parts), -1) @ durations

    return float(integrate(weighted, 1e-10))
