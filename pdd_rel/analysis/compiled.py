"""Compile a mission once, and evaluate it for any parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdd_rel.analysis.evidence import cases
from pdd_rel.analysis.methods import Plan, admission, carried_out, plan_for
from pdd_rel.analysis.options import COMPILING, MemoryLimit, Ordering, settings_of, steps_in_a_phase, structure_of
from pdd_rel.analysis.parameters import scenario_with
from pdd_rel.analysis.results import MissionResult, PhaseResult, Result
from pdd_rel.errors import ModelError, one_of
from pdd_rel.model.mission import Mission
from pdd_rel.model.phase import Phase
from pdd_rel.model.structure import Structure
from pdd_rel.model.timeline import running_total
from pdd_rel.solvers.chances import Chances, Solver, solve_in_series
from pdd_rel.solvers.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Program:
    """A compiled mission's insides, which the analyses share."""

    structure: Structure
    plan: Plan
    solvers: Sequence[Solver]
    missions: Mapping[str, Sequence[Solver]]
    uncertainty: Mapping[str, Any]

    @property
    def scenario(self) -> Scenario:
        return Scenario(self.structure, self.plan.subdivide)

    @property
    def standing(self) -> tuple[str, bool, str]:
        """What every result states: its method, whether it is exact, and its note."""
        return self.plan.method, *admission(self.structure, self.plan)


@dataclass(frozen=True, eq=False, repr=False)
class CompiledMission:
    """What `compile_mission` returns. It holds arrays and no diagram node, so it can be pickled and shared."""

    _program: Program

    @property
    def parameters(self) -> dict[str, float]:
        """The model's values, by the names that `evaluate` takes. One that differs by phase has an entry for each."""
        structure, values = self._program.structure, dict[str, float]()
        for key, (value, *_) in structure.parameters.items():
            entries = enumerate(value) if isinstance(value, tuple) else [(None, value)]
            values |= {structure.parameter_name(key, phase): each for phase, each in entries}
        return values

    def evaluate(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        reached: Phase | str | None = None,
        known: Mapping[Any, Any] | None = None,
    ) -> Result:
        """The result for the model's parameters, with any of them replaced by numbers or by arrays that broadcast.

        Add a phase's name to set a rate in that phase alone, as in "nav.rate.cruise".

        With `reached`, the result is for the rest of the mission, given that it has come to the start of that phase.
        `known` gives components' states at that moment: "working", "failed", the name of a mode, or a level.
        """
        structure, plan = self._program.structure, self._program.plan
        scenario, shape = scenario_with(structure, plan.subdivide, parameters)
        exact, note = admission(structure, plan)
        scenarios = [scenario]
        if reached is not None or known:
            reached = reached.name if isinstance(reached, Phase) else reached
            scenario = replace(scenario, reached=0 if reached is None else structure.find_phase(reached))
            if scenario.reached and not plan.by_phase:
                raise ModelError("reached needs the phase results, which by_phase=False (--no-by-phase) leaves out.")
            scenarios = cases(scenario, known or {})
            note = f"Given that {structure.phases[scenario.reached]!r} is reached{' as stated' * bool(known)}. {note}"

        def shaped(array: np.ndarray) -> Any:
            return (
                float(array[0]) if not shape else np.broadcast_to(array, (int(np.prod(shape)),)).reshape(shape).copy()
            )

        chances = self._chances(self._program.solvers, scenarios)
        failed, alive = cumulative(chances)
        phases = []
        if plan.by_phase:
            ends = phase_ends(scenario)
            on_entry = chances.on_entry / chances.alive()[0]
            for n, name in list(enumerate(structure.phases))[scenario.reached :]:
                phases.append(PhaseResult(name, *map(shaped, (ends[n], alive[n], failed[n], on_entry[n]))))
        missions = {}
        for name, solvers in self._program.missions.items() if not scenario.reached else ():
            own_failed, own_alive = cumulative(self._chances(solvers, scenarios))
            missions[name] = MissionResult(shaped(own_alive[-1]), shaped(own_failed[-1]))
        totals = shaped(alive[-1]), shaped(failed[-1])
        return Result(*totals, plan.method, exact, tuple(phases), missions, note=note.strip())

    def _chances(self, solvers: Sequence[Solver], scenarios: Sequence[Scenario]) -> Chances:
        """Up to a common factor, over exclusive cases of what is known."""
        total = Chances.zeros(1, 1)
        for scenario in scenarios:
            weight = scenario.probability_of_known(scenario.known)
            chances = solve_in_series(
                solvers, scenario, self._program.plan.by_phase and solvers is self._program.solvers
            )
            total = total.plus(weight, chances)
        mass = total.alive()[0]
        if not np.isfinite(mass).all():
            raise ModelError("the model's numbers are too large to compute with. Check its rates and durations.")
        if not (mass > 0).all():
            raise ModelError("the model gives a probability of 0 to reaching that phase with those states.")
        return total

    def __repr__(self) -> str:
        return f"<CompiledMission: {len(self._program.structure.phases)} phases, method {self._program.plan.method}>"


def cumulative(chances: Chances) -> tuple[np.ndarray, np.ndarray]:
    """[phase, set]: the unreliability and the reliability at the phase's end."""
    failed, alive = np.cumsum(chances.fails, axis=0), chances.alive()[1:]
    return failed / (failed + alive), alive / (failed + alive)


def phase_ends(scenario: Scenario) -> np.ndarray:
    """[phase, set]"""
    durations = np.array(np.broadcast_arrays(*(scenario.value((n, "duration"))[0] for n in scenario.structure.phases)))
    return (
        np.cumsum(durations, axis=0)
        if durations.shape[1] > 1
        else np.array(running_total(durations[:, 0])[1:])[:, None]
    )


def compile_mission(
    mission: Mission,
    *,
    method: str = "auto",
    ordering: Ordering = "auto",
    encoding: str = "binary",
    subdivide: int = 1,
    by_phase: bool = True,
    memory_limit: MemoryLimit = None,
) -> CompiledMission:
    """Do the costly part of an analysis once. The keywords are those of `analyze`, but for simulation.

    >>> mission = Mission([Phase("run", 10, fails=Component("pump", rate=1e-3))])
    >>> compile_mission(mission).evaluate({"pump.rate": [1e-3, 1e-2]}).unreliability.round(4)
    array([0.01  , 0.0952])
    """
    structure, settings = structure_of(mission), settings_of(mission, ordering, encoding, memory_limit)
    plan = plan_for(structure, method, settings, bool(by_phase), steps_in_a_phase(subdivide, structure))
    overall, automatic = replace(plan, by_phase=False), method == "auto"
    missions = {
        name: carried_out(overall, structure.with_logic(fails), automatic)[1]
        for name, fails in structure.missions.items()
    }
    return CompiledMission(Program(structure, *carried_out(plan, structure, automatic), missions, mission.uncertainty))


def program_of(mission: Mission | CompiledMission, options: dict[str, Any], by_phase: bool = False) -> Program:
    """For the analyses that take a mission with the keywords of `compile_mission`, or a compiled one."""
    for key in options:
        one_of(key, COMPILING, "an option")
    if not isinstance(mission, CompiledMission):
        mission = compile_mission(mission, by_phase=by_phase, **options)
    elif options:
        raise ModelError(f"{next(iter(options))} was settled when the mission was compiled.")
    if by_phase and not mission._program.plan.by_phase:
        raise ModelError("this needs the phase results, so compile with by_phase=True.")
    return replace(mission._program, missions={})
