"""What an analysis returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pdd_rel.analysis.table import Table, Tabular


@dataclass(frozen=True)
class PhaseResult:
    """The mission up to the `end` of one phase.

    `failure_on_entry` is the probability of reaching the phase in a state that it cannot use.
    """

    name: str
    end: Any
    reliability: Any
    unreliability: Any
    failure_on_entry: Any


@dataclass(frozen=True)
class MissionResult:
    """One of several missions, whatever becomes of the others."""

    reliability: Any
    unreliability: Any


@dataclass(frozen=True)
class Result(Tabular):
    """`reliability` and `unreliability` are each summed directly. They are arrays if the parameters were.

    A result that is not `exact` says why in `note`. A simulation has an `interval` for its unreliability.
    """

    reliability: Any
    unreliability: Any
    method: str
    exact: bool
    phases: tuple[PhaseResult, ...] = field(default=(), repr=False)
    missions: Mapping[str, MissionResult] = field(default_factory=dict, repr=False)
    interval: tuple[float, float] | None = None
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, as `pdd-rel analyze --json` prints them."""
        return asdict(self, dict_factory=lambda items: {key: _plain(value) for key, value in items})

    def _table(self) -> Table:
        notes = [f"Method: {self.method} ({'exact' if self.exact else 'approximate'}). {self.note}".rstrip()]
        if np.ndim(self.reliability):
            pairs = zip(self.reliability.ravel().tolist(), self.unreliability.ravel().tolist())
            return Table(("set", "reliability", "unreliability"), [(n, *pair) for n, pair in enumerate(pairs)], notes)
        rows = [(p.name, p.end, p.reliability, p.unreliability, p.failure_on_entry) for p in self.phases]
        rows += [(f"mission {name}", None, m.reliability, m.unreliability, None) for name, m in self.missions.items()]
        rows.append(("all missions" if self.missions else "mission", None, self.reliability, self.unreliability, None))
        return Table(("phase", "end", "reliability", "unreliability", "failure_on_entry"), rows, notes)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else list(value) if isinstance(value, tuple) else value
