"""Undirected networks (Hardy, Lucet and Limnios): the state says which frontier nodes are joined so far.

Each slot holds twice its block's number, plus 1 if the block holds a terminal; 0 is an empty slot or a failed node.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pdd_rel.diagrams.frontier.steps import FAILS, WORKS, Step, slot_count
from pdd_rel.kernels import Kernel


class Partitions:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.slots = slot_count(steps)

    def start(self) -> np.ndarray:
        return np.zeros((1, -(-self.slots // 8) * 8), np.uint8)

    def row_bytes(self, states: np.ndarray, step: Step) -> int:
        return states.shape[1]

    def advance(self, states: np.ndarray, step: Step) -> tuple[np.ndarray, np.ndarray]:
        ends = np.array([(end.slot, end.enters, end.leaves, end.terminal) for end in step.ends], np.int64)
        choices = len(step.capacities)
        return _advance(states, self.slots, ends, choices, step.all_entered, steps=len(states) * 4 * self.slots)


@Kernel
def _advance(
    states: np.ndarray, slots: int, ends: np.ndarray, choices: int, all_entered: bool
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.zeros((len(states) * choices, states.shape[1]), np.uint8)
    verdicts = np.zeros(len(rows), np.int32)
    labels, renamed = np.zeros(slots, np.uint8), np.zeros(2 * slots + 8, np.uint8)
    tail, head = ends[0, 0], ends[-1, 0]
    for index in range(len(rows)):
        state, up = index // choices, index % choices == 0
        for slot in range(slots):
            labels[slot] = states[state, slot]
        for end in range(len(ends)):
            if ends[end, 1] and (up or len(ends) == 2):
                labels[ends[end, 0]] = 2 * (slots + 1 + end) + ends[end, 3]
        one, other = labels[tail], labels[head]
        if up and one and other and one != other:
            joined, apart = one | (other & 1), False
            for slot in range(slots):
                if labels[slot] == one or labels[slot] == other:
                    labels[slot] = joined
                elif labels[slot] & 1:
                    apart = True
            if all_entered and joined & 1 and not apart:
                verdicts[index] = WORKS
                continue
        for end in range(len(ends)):
            if ends[end, 2]:
                label, lives_on = labels[ends[end, 0]], False
                labels[ends[end, 0]] = 0
                for slot in range(slots):
                    lives_on |= labels[slot] == label
                if label & 1 and not lives_on:
                    verdicts[index] = FAILS
        blocks = 0
        for slot in range(slots):
            label = labels[slot]
            if label and not renamed[label]:
                blocks += 1
                renamed[label] = 2 * blocks + (label & 1)
            rows[index, slot] = renamed[label]
        for slot in range(slots):
            renamed[labels[slot]] = 0
    return rows, verdicts
