"""Walker patterns: their deployment under J2 (after Al-Ani, 2006), and their coverage."""

__all__: list[str] = []
