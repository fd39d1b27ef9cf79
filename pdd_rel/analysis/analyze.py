"""The main question: how reliable is the mission?"""

from __future__ import annotations

from typing import Any

from pdd_rel.analysis.compiled import compile_mission
from pdd_rel.analysis.options import MemoryLimit, Ordering, settings_of
from pdd_rel.analysis.results import Result
from pdd_rel.errors import ModelError
from pdd_rel.model.mission import Mission


def analyze(
    mission: Mission,
    *,
    method: str = "auto",
    ordering: Ordering = "auto",
    encoding: str = "binary",
    subdivide: int = 1,
    by_phase: bool = True,
    memory_limit: MemoryLimit = None,
    trials: int | None = None,
    seed: int | None = None,
) -> Result:
    """The reliability of a mission, and of each of its phases.

    - `method`: "auto" picks the exact method for the model's kind of repair. The others are "implicant_tree", "cbm",
      "markov", "hybrid", "paths", "mfn_obdd", "mfn_mdd" and "simulate", which takes `trials` and `seed`.
    - `ordering`: "auto", "dfs", "bandwidth", "force", "shortest_path", "sift", "optimal", a list of the components
      from the top down, or a function from the mission to such a list.
    - `encoding`: "binary", "forward", "backward" or "one_hot". Like the ordering, it changes the cost, not the answer.
    - `subdivide` cuts each phase into this many, so that next-phase repair takes effect sooner.
    - `by_phase=False` skips `result.phases`, which is quicker.
    - `memory_limit`: bytes, or text such as "2 GB". The default is half of the memory, and at most 8 GB.

    Raises `ModelError` for bad input, and `TooLargeError` at a limit.

    >>> a, b = Component("a", rate=0.1), Component("b", rate=0.1)
    >>> round(analyze(Mission([Phase("either", 1, works=a | b), Phase("both", 1, works=a & b)])).reliability, 6)
    0.67032
    """
    sampling: dict[str, Any] = {key: each for key, each in (("trials", trials), ("seed", seed)) if each is not None}
    if method == "simulate":
        from pdd_rel.analysis.simulate import simulate

        settings_of(mission, ordering, encoding, memory_limit)
        return simulate(mission, subdivide=subdivide, by_phase=by_phase, **sampling)
    if sampling:
        raise ModelError(f"{next(iter(sampling))} is for method simulate only.")
    return compile_mission(
        mission,
        method=method,
        ordering=ordering,
        encoding=encoding,
        subdivide=subdivide,
        by_phase=by_phase,
        memory_limit=memory_limit,
    ).evaluate()
