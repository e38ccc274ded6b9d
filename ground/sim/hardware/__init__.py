"""The chaser's hardware as it really is: valves, wheels and sensors."""

__all__: list[str] = []
