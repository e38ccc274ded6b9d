"""A board behind a serial server of our own, on this machine."""

import json
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import SET_CONTROL, PortManager

from ground.commands.common.flying import open_port
from ground.errors import InputError
from hil.in_process import in_process_board
from tests.hil.flights import run, saved


class WithoutModemLines(PortManager):
    """As ser2net on a pty, it never answers a request to set DTR or RTS."""

    def _telnet_process_subnegotiation(self, suboption):
        if suboption[1:2] != SET_CONTROL:
            super()._telnet_process_subnegotiation(suboption)


def serve(listener, scheme, most_reads):
    connection, _ = listener.accept()
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with connection, in_process_board() as board, serial.serial_for_url("loop://") as uart, suppress(OSError):
        sender = SimpleNamespace(write=connection.sendall)
        telnet = WithoutModemLines(uart, sender) if scheme == "rfc2217" else None
        buffer = memoryview(bytearray(4096))
        for _ in range(most_reads):
            if not (data := connection.recv(4096)):
                return
            board.write(b"".join(telnet.filter(data)) if telnet else data)
            while size := board.read_into(buffer, 0):
                answer = bytes(buffer[:size])
                connection.sendall(b"".join(telnet.escape(answer)) if telnet else answer)


@contextmanager
def served(scheme, most_reads=10**9):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=serve, args=(listener, scheme, most_reads), daemon=True)
        server.start()
        yield f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
        server.join()


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_flight_passes_over_a_network(scheme, tmp_path):
    with served(scheme) as url:
        done = run("homing-ground", "fly", saved(tmp_path), "--port", url, "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["passed"]


def test_a_server_that_hangs_up_fails_the_flight(tmp_path):
    with served("socket", most_reads=100) as url:
        done = run("homing-ground", "fly", saved(tmp_path), "--port", url, status=1, cwd=tmp_path)
    assert f"The connection to {url} was lost" in done.stderr


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_server_that_is_not_listening_is_named(scheme):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"127\.0\.0\.1:\d+: Connection refused"):
            open_port(f"{scheme}://127.0.0.1:{ours.getsockname()[1]}", 115200)


@pytest.mark.parametrize("url", ["socket://", "socket://127.0.0.1", "socket://127.0.0.1:port", "loop://"])
def test_a_mistyped_address_is_refused_before_anything_is_opened(url):
    with pytest.raises(InputError, match="must be socket://HOST:PORT or rfc2217://HOST:PORT"):
        open_port(url, 115200)
