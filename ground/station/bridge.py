"""The link as bare CCSDS space packets over TCP, for a mission control system such as Yamcs or COSMOS.

One port sends telemetry and another takes commands, since Yamcs opens a connection for each. Both listen
on this machine alone: whoever can reach them can command the board, and the station signs for them.
"""

import logging
import selectors
import socket
from contextlib import ExitStack, suppress

from c_kernels._flight import ffi
from fsw.link.codec import HEADER_BYTES
from fsw.link.dictionary import BY_TYPE, Kind, Packet
from fsw.link.packets import Abort, EnterSafe, Hold, Resume, Tock
from ground.errors import InputError
from ground.station.link import Station

__all__: list[str] = []

HOST = "127.0.0.1"
# The other commands load or reset the mission, which belongs to the simulator that flies it.
OPERATOR_COMMANDS = Hold, Resume, Abort, EnterSafe

_BY_IDENTIFICATION = {BY_TYPE[command].identification: BY_TYPE[command] for command in OPERATOR_COMMANDS}
_MOST_CLIENTS = 32
_LARGEST_PACKET_BYTES = 1024
# A client that is this far behind has stopped reading.
_MOST_BACKLOG_BYTES = 4_000_000

_log = logging.getLogger("homing")


def listen(port: int, purpose: str) -> socket.socket:
    """Port 0 is any free one."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"Port {port} cannot be opened for {purpose}: {cause}") from None


class Bridge:
    """Nothing here blocks the flight: call `serve` each second, and it waits no longer than it is told to."""

    def __init__(self, telemetry_port: int = 0, command_port: int = 0) -> None:
        with ExitStack() as stack:
            self._telemetry = stack.enter_context(listen(telemetry_port, "telemetry"))
            self._commands = stack.enter_context(listen(command_port, "commands"))
            stack.pop_all()
        self.telemetry_port: int = self._telemetry.getsockname()[1]
        self.command_port: int = self._commands.getsockname()[1]
        # For each client, the bytes that are yet to be sent to it, or that are not yet a whole command.
        self.listeners: dict[socket.socket, bytearray] = {}
        self.operators: dict[socket.socket, bytearray] = {}
        self._station: Station | None = None
        self._selector = selectors.DefaultSelector()
        for server in (self._telemetry, self._commands):
            server.setblocking(False)
            self._selector.register(server, selectors.EVENT_READ)

    def join(self, station: Station) -> None:
        """Pass this station's telemetry on from now, and give it the operators' commands."""
        self._station = station

        def forward(packet: Packet) -> None:
            # The deframer still holds the packet's own bytes, with the board's sequence count.
            raw = ffi.buffer(station.decoder.deframer.packet)[: BY_TYPE[type(packet)].whole.size]
            for client, backlog in list(self.listeners.items()):
                backlog += raw
                self._send(client)

        for kind, layout in BY_TYPE.items():
            if layout.kind is Kind.TELEMETRY and kind is not Tock:
                station.on(kind, forward)

    def serve(self, timeout_s: float) -> None:
        """Wait for one round of connections and commands."""
        for client in list(self.listeners):
            self._send(client)
        for key, _ in self._selector.select(timeout_s):
            assert isinstance(key.fileobj, socket.socket)
            if key.fileobj in (self._telemetry, self._commands):
                self._accept(key.fileobj)
            else:
                self._receive(key.fileobj)

    def close(self) -> None:
        for each in (*self.listeners, *self.operators, self._telemetry, self._commands):
            each.close()
        self._selector.close()

    def _accept(self, server: socket.socket) -> None:
        with suppress(OSError):  # it has gone again
            client, _ = server.accept()
            if len(self.listeners) + len(self.operators) >= _MOST_CLIENTS:
                client.close()
                return
            client.setblocking(False)
            (self.listeners if server is self._telemetry else self.operators)[client] = bytearray()
            self._selector.register(client, selectors.EVENT_READ)

    def _send(self, client: socket.socket) -> None:
        backlog = self.listeners[client]
        try:
            del backlog[: client.send(backlog) if backlog else 0]
        except BlockingIOError:
            if len(backlog) > _MOST_BACKLOG_BYTES:
                self._drop(client, "it has stopped reading its telemetry")
        except OSError:
            self._drop(client)

    def _receive(self, client: socket.socket) -> None:
        try:
            data = client.recv(4096)
        except OSError:
            data = b""
        if not data:
            self._drop(client)
        elif client in self.listeners:
            self._drop(client, f"it wrote to the telemetry port, and commands go to {self.command_port}")
        else:
            self.operators[client] += data
            self._take_commands(client)

    def _take_commands(self, client: socket.socket) -> None:
        stream = self.operators[client]
        while len(stream) >= HEADER_BYTES:
            identification = int.from_bytes(stream[:2])
            size = HEADER_BYTES + int.from_bytes(stream[4:HEADER_BYTES]) + 1
            # A stream has no mark by which to find the next packet, so nothing after a bad header is trusted.
            if identification >> 12 != 1 or size > _LARGEST_PACKET_BYTES:
                self._drop(client, "it sent something that is not a CCSDS telecommand")
                return
            if len(stream) < size:
                return
            del stream[:size]
            layout = _BY_IDENTIFICATION.get(identification)
            if layout is None or size != layout.whole.size:
                names = ", ".join(command.__name__ for command in OPERATOR_COMMANDS)
                apid = identification & 0x7FF
                _log.warning(
                    "The bridge ignored %d bytes with APID %#05x; it passes on %s.", size, apid, names
                )
            elif self._station is None:
                _log.warning("The bridge ignored %s, since the flight has not begun.", layout.packet.__name__)
            else:
                # These commands have no field but `command_id`, which the station fills in.
                self._station.submit(layout.packet())

    def _drop(self, client: socket.socket, cause: str = "") -> None:
        if cause:
            _log.warning("The bridge closed a connection: %s.", cause)
        self._selector.unregister(client)
        (self.listeners if client in self.listeners else self.operators).pop(client)
        client.close()
