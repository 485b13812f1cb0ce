"""Finds a board's serial port."""

import re

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from .errors import PortError

_FT2232H = (0x0403, 0x6010)


def find_port() -> str:
    """The port of the only board that is plugged in, or else the only USB serial port."""
    usb = sorted(port for port in list_ports.comports() if port.vid is not None)
    # The iCEBreaker's and the iCEstick's FT2232H has two interfaces: the programmer, then the UART.
    bridges = {_usb_device(port): port for port in usb if _is_ft2232h(port) and not _is_programmer(port)}
    found = [port.device for port in bridges.values() or (port for port in usb if not _is_ft2232h(port))]
    if not found:
        raise PortError(
            "no board was found on USB; plug one in, name its port with --port, "
            "or work without one with --virtual CHIP"
        )
    if len(found) > 1:
        raise PortError(f"there are {len(found)} ports, {' and '.join(found)}; choose one with --port")
    return found[0]


def _is_ft2232h(port: ListPortInfo) -> bool:
    return (port.vid, port.pid) == _FT2232H


def _is_programmer(port: ListPortInfo) -> bool:
    # Linux ends the location with the interface's number. Windows has none, and appends A or B to the serial.
    if port.location:
        return bool(re.search(r":\w+\.0$", port.location))
    return (port.serial_number or "").endswith("A")


def _usb_device(port: ListPortInfo) -> str:
    """What two interfaces of one device share. On macOS only the order of their names tells them apart."""
    return port.location.split(":")[0] if port.location else port.device
