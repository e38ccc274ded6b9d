"""The two ways in which a ground tool declines. Each message is a whole sentence for the user."""

__all__ = ["InputError", "NoSolutionError"]


class InputError(ValueError):
    """Bad input, or a port that cannot be used. Commands exit with status 2."""


class NoSolutionError(Exception):
    """A valid question whose answer is no. Commands exit with status 1."""
