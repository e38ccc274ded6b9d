"""The safety monitor and the retreat. Neither uses the planner or its solvers."""

__all__: list[str] = []
