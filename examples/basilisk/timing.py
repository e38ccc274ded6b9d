"""When the sensors measure, and when their readings reach the board."""

import math


class Timetable:
    """`sensors` maps each name of [sensors.timing] to a function that reads that sensor at a time."""

    def __init__(self, scenario, sensors):
        self.sensors = {name: read for name, read in sensors.items() if name in scenario.fitted_sensors}
        self.timing = {name: scenario.sensor_timing(name) for name in self.sensors}
        self.on_the_way = []

    def tags(self, name, after_s, until_s):
        period_s, _, offset_s = self.timing[name]
        first, last = (math.floor((time_s - offset_s) / period_s) for time_s in (after_s, until_s))
        tags = (round(offset_s + count * period_s, 6) for count in range(first, last + 2))
        return [tag for tag in tags if after_s < tag <= until_s]

    def instants(self, now_s):
        """In the second that starts now: each tag, and each start of a gyro's or accelerometer's second."""
        tags = {tag for name in self.sensors for tag in self.tags(name, now_s, now_s + 1)}
        for name in self.sensors.keys() & {"gyro", "accelerometer"}:
            tags.update(second_before(tag) for tag in self.tags(name, now_s + 1, now_s + 2))
        return tags

    def measure(self, time_s):
        for name, read in self.sensors.items():
            if self.tags(name, time_s - 1e-7, time_s) and (reading := read(time_s)):
                self.on_the_way.append((round(time_s + self.timing[name].latency_s, 6), reading))

    def arrived(self, now_s):
        readings = [reading for due_s, reading in self.on_the_way if due_s <= now_s]
        self.on_the_way = [each for each in self.on_the_way if each[0] > now_s]
        return readings


def second_before(time_s):
    return round(time_s - 1, 6)
