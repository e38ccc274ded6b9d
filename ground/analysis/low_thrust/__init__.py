"""Optimal low-thrust transfers with no initial guess (Haberkorn, 2004). See docs/low-thrust.md."""

from ground.analysis.low_thrust.solution import BurnArc, Solution, Trajectory
from ground.analysis.low_thrust.solver import solve
from ground.analysis.low_thrust.transfer import Transfer

__all__ = ["BurnArc", "Solution", "Trajectory", "Transfer", "solve"]
