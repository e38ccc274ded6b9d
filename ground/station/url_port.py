"""A serial port across a network: a `socket://` or `rfc2217://` address, as pyserial opens them."""

import select
import socket
from urllib.parse import urlsplit

import serial

from ground.errors import InputError
from ground.station.line import BoardError

__all__: list[str] = []

_SCHEMES = ("socket", "rfc2217")
# Fixed, since pyserial negotiates every setting with an RFC 2217 server again when its timeout changes.
_RFC2217_WAIT_S = 0.005


class UrlPort:
    def __init__(self, url: str, baud: int) -> None:
        self._url = url
        self._raw = _scheme(url) == "socket"
        try:
            self._serial = serial.serial_for_url(
                url if self._raw else _without_modem_lines(url),
                baud,
                timeout=0 if self._raw else _RFC2217_WAIT_S,
            )
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = error.__context__ if isinstance(error.__context__, OSError) else error
            raise InputError(
                f"Cannot use the port {url}: {getattr(cause, 'strerror', '') or cause}"
            ) from None
        if self._raw:
            # Lockstep waits for each answer, so small writes must not be held back.
            with socket.fromfd(self._serial.fileno(), socket.AF_INET, socket.SOCK_STREAM) as twin:
                twin.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.write(b"\0")  # ends whatever part of a frame the other end holds

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        """It may return before `timeout_s` with nothing. Writes block, so `writing` is never needed."""
        port = self._serial
        try:
            if self._raw:
                data = port.read(len(buffer)) if select.select([port], (), (), timeout_s)[0] else b""
            else:
                data = port.read(1) if timeout_s else b""
                data += port.read(min(port.in_waiting, len(buffer) - 1))
        except OSError as error:
            raise self._lost(error) from None
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: bytes | memoryview) -> int:
        try:
            self._serial.write(bytes(data))
        except OSError as error:
            raise self._lost(error) from None
        return len(data)

    def close(self) -> None:
        self._serial.close()

    def _lost(self, error: OSError) -> BoardError:
        return BoardError(f"The connection to {self._url} was lost: {error}")


def _without_modem_lines(url: str) -> str:
    """The link uses neither DTR nor RTS. A server whose port lacks them may never confirm their setting."""
    parts = urlsplit(url)
    return parts._replace(query="&".join(filter(None, (parts.query, "ign_set_control")))).geturl()


def _scheme(url: str) -> str:
    """pyserial's own words for a mistyped address do not say what is wrong with it."""
    try:
        parts = urlsplit(url)
        if parts.scheme in _SCHEMES and parts.hostname and parts.port:
            return parts.scheme
    except ValueError:
        pass
    forms = " or ".join(f"{scheme}://HOST:PORT" for scheme in _SCHEMES)
    raise InputError(f"Cannot use the port {url}: an address must be {forms}")
