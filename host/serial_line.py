"""The line to a board on a serial port."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from .errors import Disconnected, NoAnswer, PortError
from .heartbeat import HeartbeatReader

_POLL = 0.02
_WRITE_TIMEOUT = 0.5
_TURN_TIMEOUT = 1.0
# A server that has ended closes its port, so this only has to notice one that hangs.
_SERVER_SILENCE = 10.0


class SerialLine:
    # Windows lets only one process open a port.
    shared = sys.platform != "win32"

    def __init__(self, port: str, baud: int) -> None:
        self.name = port
        self._heartbeats = HeartbeatReader()
        try:
            self._port = serial.Serial(port, baud, timeout=_POLL, write_timeout=_WRITE_TIMEOUT)
        except serial.SerialException as error:
            raise PortError(_cannot_open(port, error)) from None
        except (ValueError, OverflowError):
            raise PortError(f"{port} cannot run at {baud} baud") from None
        if sys.platform == "linux":
            # Otherwise an FTDI bridge holds each answer back for 16 ms.
            with suppress(ValueError):
                self._port.set_low_latency_mode(True)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Locks the port for a moment only, so that `fault` can run in one terminal and `watch` in another."""
        if not self._port.is_open:
            raise PortError(f"{self.name} has been closed")
        if sys.platform == "win32":
            yield
            return
        import fcntl

        deadline = time.monotonic() + _TURN_TIMEOUT
        while True:
            try:
                fcntl.flock(self._port.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise PortError(_in_use(self.name)) from None
                time.sleep(_POLL / 10)
        try:
            with self._plugged_in():
                self._port.read(self._port.in_waiting)  # what others left behind
            yield
        finally:
            fcntl.flock(self._port.fileno(), fcntl.LOCK_UN)

    def exchange(self, frame: bytes, timeout: float) -> Iterator[bytes]:
        with self._plugged_in():
            self._port.write(frame)
        deadline = time.monotonic() + timeout
        while True:
            # Read once more after the deadline, in case it was this process that was held up.
            late = time.monotonic() >= deadline
            with self._plugged_in():
                received = self._port.read(self._port.in_waiting or 1)
            yield received
            if waited := self._heartbeats.feed(received):
                deadline = time.monotonic() + _SERVER_SILENCE
                late = waited[-1] >= timeout
            if late:
                return

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, 10 * _POLL))
            with self._plugged_in():
                self._port.in_waiting  # noqa: B018 - fails once the cable is out

    def close(self) -> None:
        self._port.close()

    @contextmanager
    def _plugged_in(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise NoAnswer(f"nothing takes the bytes that are sent to {self.name}") from None
        except OSError:
            raise Disconnected(f"{self.name} went away; was the board unplugged?") from None


def _cannot_open(port: str, error: serial.SerialException) -> str:
    # On Windows pyserial gives the cause as text only.
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {port}; is the board plugged in?"
    if error.errno == errno.EBUSY or "PermissionError" in str(error):
        return _in_use(port)
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to use {port}; join the group that owns it, as with "
            "`sudo usermod -aG dialout $USER`, and log in again"
        )
    if error.errno in (None, errno.EISDIR):
        return f"{port} is not a serial port"
    return f"cannot open {port}: {os.strerror(error.errno)}"


def _in_use(port: str) -> str:
    return f"{port} is in use by another program"
