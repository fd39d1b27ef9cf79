"""Immediate repair: a Markov chain over the joint states that work, with each phase's logic as the mask."""

from pdd_rel.solvers.markov.solver import Markov

__all__ = ["Markov"]
