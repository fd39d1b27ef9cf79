"""Encodings: how a variable's outcomes become bits, so that ordinary BDD operations do the papers' phase algebra.

An encoding is a table with a row of bits for each outcome. Rows that stand for no outcome are read as the nearest
one that does, so a function of outcomes has exactly one diagram.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pdd_rel.diagrams.variables import Outcomes

Step = tuple[int, int, int]  # bit, low, high: 0 and 1 are the constants, and n + 2 is the result of step n
Node = tuple[int, tuple[int, ...], tuple[int, ...]]  # a question, its answers, their children; -1 - n is node n


def _binary(outcomes: Outcomes) -> np.ndarray:
    bits = (outcomes.size - 1).bit_length()
    return np.arange(outcomes.size)[:, None] >> np.arange(bits)[::-1] & 1


def _one_hot(outcomes: Outcomes) -> np.ndarray:
    return np.eye(outcomes.size, dtype=np.uint8)[:, ::-1]


def _phase_dependent(paths: np.ndarray, ordered: bool) -> np.ndarray:
    """Reed's variables, "failed in this mode by this phase", by mode and then phase; or Zhang's level in each phase."""
    return paths if ordered else np.hstack([paths == mode for mode in range(1, paths.max() + 1)])


@dataclass(frozen=True)
class Encoding:
    """`answers` gives each outcome's answer to each of the diagram's questions, from the top down."""

    answers: Callable[[Outcomes], np.ndarray]
    phase_dependent: bool = False


ENCODINGS = {
    "binary": Encoding(_binary),
    "forward": Encoding(lambda each: _phase_dependent(each.paths, each.ordered), True),
    "backward": Encoding(lambda each: _phase_dependent(each.paths[:, ::-1], each.ordered), True),
    "one_hot": Encoding(_one_hot),
}


class Code:
    """One variable's outcomes under one encoding."""

    def __init__(self, outcomes: Outcomes, encoding: Encoding) -> None:
        self.answers, self.phase_dependent = np.asarray(encoding.answers(outcomes), np.int16), encoding.phase_dependent
        # A question with several answers takes a bit for each: "this level or lower".
        columns = [column >= answer for column in self.answers.T for answer in range(1, max(column.max(), 1) + 1)]
        self.table = np.array(columns, np.uint8).T
        self.bits = self.table.shape[1]
        self._ones = [int.from_bytes(np.packbits(each, bitorder="little").tobytes(), "little") for each in columns]
        self._programs: dict[int, list[Step]] = {}

    def program(self, mask: int) -> list[Step]:
        """The if-then-else steps whose last result is true for just the outcomes in the mask."""
        if mask not in self._programs:
            steps: list[Step] = []
            results: list[int] = []
            stack = [((1 << len(self.table)) - 1, 0, False)]
            while stack:
                under, bit, expanded = stack.pop()
                if expanded:
                    steps.append((bit, results.pop(), results.pop()))
                    results.append(len(steps) + 1)
                elif under & mask in (0, under):
                    results.append(int(under & mask > 0))
                else:
                    while under & self._ones[bit] in (0, under):
                        bit += 1
                    ones = under & self._ones[bit]
                    stack += [(under, bit, True), (under ^ ones, bit + 1, False), (ones, bit + 1, False)]
            self._programs[mask] = steps
        return self._programs[mask]

    @cached_property
    def skips(self) -> np.ndarray:
        """[outcome, bit]: the next outcome whose row differs in that bit or one above it."""
        differs = np.logical_or.accumulate(self.table[1:] != self.table[:-1], axis=1)
        following = np.where(differs, np.arange(1, len(self.table))[:, None], len(self.table))
        last = np.full((1, self.bits), len(self.table))
        return np.minimum.accumulate(np.vstack([following, last])[::-1])[::-1]

    def count_nodes(self, rows: Iterable[Sequence[int]]) -> int:
        if self.answers.shape == (2, 1):
            return sum(low != high for low, high in rows)
        return len(self.nodes(rows)[0])

    def nodes(self, rows: Iterable[Sequence[int]]) -> tuple[list[Node], list[int]]:
        """The nodes that tell outcomes apart, when each row sends every outcome to some child; and each row's entry.

        Under a phase-dependent encoding a question is left out when the later ones settle the child. That is Reed's
        reduction rule, so the nodes are those of the papers' diagrams.
        """
        answers = self.answers.tolist()
        numbers: dict[Node, int] = {}
        results: list[int] = []
        for row in rows:
            stack: list[tuple[list[int], int, list[int] | None]] = [(list(range(len(row))), 0, None)]
            while stack:
                group, question, given = stack.pop()
                if given is not None:
                    children = tuple(results.pop() for _ in given)
                    node, redundant = (question, tuple(given), children), len(set(children)) == 1
                    results.append(children[0] if redundant else numbers.setdefault(node, -1 - len(numbers)))
                elif len({row[outcome] for outcome in group}) == 1:
                    results.append(row[group[0]])
                else:
                    while self.phase_dependent and self._settled_below(row, group, question):
                        question += 1
                    parts: dict[int, list[int]] = {}
                    for outcome in group:
                        parts.setdefault(answers[outcome][question], []).append(outcome)
                    stack.append((group, question, sorted(parts)))
                    stack += [(parts[answer], question + 1, None) for answer in sorted(parts)]
        return list(numbers), results

    def _settled_below(self, row: Sequence[int], group: list[int], question: int) -> bool:
        children: dict[int, int] = {}
        rest = self._rests[question]
        return all(children.setdefault(rest[outcome], row[outcome]) == row[outcome] for outcome in group)

    @cached_property
    def _rests(self) -> list[list[int]]:
        """For each question, a label that outcomes share when they answer all later questions alike."""
        labels = [np.zeros(len(self.answers), np.int64)]
        for column in self.answers.T[:0:-1]:
            labels.append(np.unique(labels[-1] * (int(column.max()) + 1) + column, return_inverse=True)[1])
        return [each.tolist() for each in reversed(labels)]


@lru_cache(maxsize=1024)
def code_of(outcomes: Outcomes, encoding: str) -> Code:
    return Code(outcomes, ENCODINGS[encoding])
