"""What every solver returns, and how independent parts of a mission combine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pdd_rel.model.structure import Structure
from pdd_rel.solvers.scenario import Scenario


class Chances(NamedTuple):
    """Exclusive ways for the mission to end, so that any total is a sum. Without phase results there is one row."""

    fails: np.ndarray  # [phase, set]: it fails in this phase
    on_entry: np.ndarray  # [phase, set]: it reaches this phase in a state that the phase cannot use
    works: np.ndarray  # [set]: it never fails

    def alive(self) -> np.ndarray:
        """[phase, set]: it has not failed as the phase begins. One more row is for the end."""
        return np.cumsum(np.vstack([self.works[None], self.fails[::-1]]), axis=0)[::-1]

    def from_phase(self, phase: int) -> Chances:
        """Leave out the failures before a phase."""
        later = (np.arange(len(self.fails)) >= phase)[:, None]
        return Chances(self.fails * later, self.on_entry * later, self.works)

    def in_series_with(self, other: Chances) -> Chances:
        mine, theirs = self.alive(), other.alive()
        entered = np.maximum(mine[:-1] - self.on_entry, 0)  # where this loses digits, the other term outweighs it
        return Chances(
            self.fails * theirs[:-1] + mine[1:] * other.fails,
            self.on_entry * theirs[:-1] + entered * other.on_entry,
            self.works * other.works,
        )

    def as_one_phase(self) -> Chances:
        return Chances(self.fails.sum(axis=0, keepdims=True), self.on_entry[:1], self.works)

    @staticmethod
    def zeros(phases: int, sets: int) -> Chances:
        return Chances(np.zeros((phases, sets)), np.zeros((phases, sets)), np.zeros(sets))

    def plus(self, weight: np.ndarray, other: Chances) -> Chances:
        return Chances(*(mine + weight * theirs for mine, theirs in zip(self, other)))

    @staticmethod
    def side_by_side(parts: Sequence[Chances]) -> Chances:
        """Join results for different parameter sets."""
        return Chances(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts)))


class Solver(Protocol):
    @property
    def structure(self) -> Structure: ...

    def solve(self, scenario: Scenario) -> Chances:
        """One column for each parameter set, given what the scenario knows of the units."""


def solve_in_series(parts: Sequence[Solver], scenario: Scenario, by_phase: bool) -> Chances:
    """The chances of independent parts that must all work."""
    result = None
    for part in parts:
        chances = part.solve(scenario)
        chances = chances.from_phase(scenario.reached) if by_phase else chances.as_one_phase()
        result = chances if result is None else result.in_series_with(chances)
    assert result is not None
    return result
