"""Faults of the machine that runs the flight software: a kill, a pause and a pulled plug."""

from collections.abc import Callable
from typing import Protocol

from fsw.link.packets import Clock
from ground.flight.faults import Episode, Faults
from ground.station.link import Station
from ground.station.recording import Mark

__all__: list[str] = []


class Host(Protocol):
    """What runs the flight software, where the rig can reach it."""

    def kill(self) -> None: ...
    def start(self) -> None: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...
    def unplug(self) -> None: ...
    def plug(self) -> None: ...
    def await_port(self, patience_s: float) -> None: ...


class HostFaults:
    """Keeps the host in the state that the active faults ask for, however they overlap."""

    def __init__(self, host: Host, station: Station) -> None:
        self._host, self._station = host, station
        self._killed = self._paused = self._unplugged = self._to_replug = False
        self.running = True
        self.note: Callable[[Mark], None] = lambda mark: None

    def follow(self, faults: Faults, begun: list[Episode], clock: Clock) -> None:
        host, kinds = self._host, {episode.fault.kind for episode in begun}
        if "process_kill" in kinds:
            host.kill()
            self._killed, self._paused = True, False
        if self._paused and not faults.of_kind("process_pause"):
            host.resume()
            self._paused = False
        if self._killed and not faults.of_kind("process_kill"):
            self._restart(clock)
        if not (self._killed or self._paused) and faults.of_kind("process_pause"):
            host.pause()
            self._paused = True
        self.running = not (self._killed or self._paused)
        self._follow_plug(bool(faults.of_kind("link_unplugged")), clock)

    def plug_in(self) -> None:
        if self._unplugged:
            self._host.plug()
            self._unplugged = False
            self.note(Mark.REPLUGGED)

    def _restart(self, clock: Clock) -> None:
        self.plug_in()  # homing-fsw does not start without its port
        self._host.start()
        self._killed = False
        self.note(Mark.RESTARTED)
        self._rejoin(clock)

    def _follow_plug(self, pulled: bool, clock: Clock) -> None:
        if clock is Clock.LOCKSTEP:
            # Ticks need the port, so the wire model does the silence and the port goes only at its end.
            if self._to_replug and not pulled and self.running:
                self._unplug()
                self.plug_in()
                self._rejoin(clock)
                self._to_replug = False
            self._to_replug |= pulled
        elif pulled:
            self._unplug()
        else:
            self.plug_in()

    def _unplug(self) -> None:
        self._host.unplug()
        self._unplugged = True

    def _rejoin(self, clock: Clock) -> None:
        # Lockstep waits, so that how long a start takes changes nothing. The wall clock does not.
        if clock is Clock.LOCKSTEP:
            self._host.await_port(self._station.patience_s)
            self._station.greet()
