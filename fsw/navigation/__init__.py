"""The Kalman filter."""

__all__: list[str] = []
