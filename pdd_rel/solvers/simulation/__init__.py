"""Monte Carlo simulation. It reads the structure directly and builds no diagram, so it checks the other methods."""

from pdd_rel.solvers.simulation.simulator import Simulator

__all__ = ["Simulator"]
