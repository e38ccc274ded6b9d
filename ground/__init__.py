"""The ground segment: everything that runs at the desk."""

__all__ = ["__version__"]

__version__ = "0.1.0"
