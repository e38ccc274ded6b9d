"""Optimal low-thrust transfers with no initial guess (Haberkorn, 2004). See docs/low-thrust.md."""

from ground.analysis.low_thrust.impulsive import ImpulsiveTransfer, best_impulsive
from ground.analysis.low_thrust.solution import Solution
from ground.analysis.low_thrust.solver import solve
from ground.analysis.low_thrust.studies import Sweep, sweep
from ground.analysis.low_thrust.transfer import Transfer

__all__ = ["ImpulsiveTransfer", "Solution", "Sweep", "Transfer", "best_impulsive", "solve", "sweep"]
