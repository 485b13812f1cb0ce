"""sigrok session files (`.sr`), versions 1 and 2: a zip archive of raw samples."""

import configparser
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from .archive import list_members, read_member
from .capture import MAX_INFLATED, MAX_LINE, Bit, Capture, CaptureError, Progress, Row, Signal, quoted, scaler
from .sampling import period_of_rate
from .text import decode_blocks

MAX_CHANNELS = 1024
_EDGES_AT_ONCE = 2048


class SigrokSession(Capture):
    format = "sigrok session"
    sample_period = None

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            members = list_members(file)
            if "metadata" not in members or "version" not in members:
                raise CaptureError(
                    "it is a Saleae capture; export it from Logic as CSV"
                    if "meta.json" in members
                    else "it is a zip archive but not a sigrok session; export the capture as VCD or CSV"
                )
            texts = []
            for name in ("version", "metadata"):
                if members[name].file_size > MAX_LINE:
                    raise CaptureError(f"its part {name!r} inflates to more than {MAX_LINE:,} bytes")
                texts.append("".join(decode_blocks(io.BytesIO(b"".join(read_member(file, members[name]))))))
        version, metadata = texts
        if version.strip() not in ("1", "2"):
            raise CaptureError(f"it is a sigrok session of version {quoted(version)}; 1 and 2 can be read")
        device = _logic_device(metadata)
        self._unit = _unit_size(device)
        self._chunks = _chunks(members, device["capturefile"])
        self._size = sum(chunk.file_size for chunk in self._chunks)
        if self._size > MAX_INFLATED:
            raise CaptureError(f"it inflates to {self._size:,} bytes; the limit is {MAX_INFLATED >> 30} GiB")
        if self._size < self._unit:
            raise CaptureError("it holds no samples")
        if self._size % self._unit:
            raise CaptureError("it is cut short inside a sample")
        self.signals = [
            # The metadata is a GLib key file, which escapes a leading space and a backslash.
            Signal(name.replace("\\s", " ").replace("\\\\", "\\").strip(), channel)
            for channel in range(8 * self._unit)
            if (name := device.get(f"probe{channel + 1}"))
        ]
        if period := period_of_rate(device.get("samplerate", "0")):
            self.set_sample_period(period)

    def rows(self, bits: Sequence[Bit], progress: Progress | None = None) -> Iterator[Row]:
        channels = [int(str(bit.signal.net)) for bit in bits]
        masks: dict[int, int] = {}
        for byte, place in (divmod(channel, 8) for channel in channels):
            masks[byte] = masks.get(byte, 0) | 1 << place
        to_time = scaler(self.sample_step)
        last = np.zeros(self._unit, np.uint8)
        levels = ""
        count = 0
        for samples in self._samples():
            changed = np.empty(len(samples), bool)
            changed[0] = count == 0 or any((samples[0, b] ^ last[b]) & mask for b, mask in masks.items())
            for index, (byte, mask) in enumerate(masks.items()):
                column = samples[:, byte] & mask
                if index == 0:
                    np.not_equal(column[1:], column[:-1], out=changed[1:])
                else:
                    changed[1:] |= column[1:] != column[:-1]
            edges = np.flatnonzero(changed)
            for first in range(0, len(edges), _EDGES_AT_ONCE):
                where = edges[first : first + _EDGES_AT_ONCE]
                digits = np.unpackbits(samples[where], axis=1, bitorder="little")[:, channels] + ord("0")
                each = np.ascontiguousarray(digits, np.uint32).view(f"U{len(bits)}").ravel().tolist()
                yield from zip(map(to_time, (where + count).tolist()), each, strict=True)
                levels = each[-1]
                if progress:
                    progress((count + int(where[-1])) * self._unit / self._size)
            last = samples[-1]
            count += len(samples)
            if progress:
                progress(count * self._unit / self._size)
        yield to_time(count), levels

    def _samples(self) -> Iterator[np.ndarray]:
        """Blocks with a row of bytes for each sample."""
        rest = b""
        with self.path.open("rb") as file:
            for chunk in self._chunks:
                for block in read_member(file, chunk):
                    data = rest + block
                    whole = len(data) - len(data) % self._unit
                    rest = data[whole:]
                    if whole:
                        yield np.frombuffer(data, np.uint8, whole).reshape(-1, self._unit)


def _logic_device(metadata: str) -> Mapping[str, str]:
    parser = configparser.ConfigParser(delimiters=("=",), interpolation=None, strict=False)
    try:
        parser.read_string("\n".join(line.strip() for line in metadata.split("\n")))
    except configparser.Error:
        raise CaptureError("its metadata is damaged") from None
    for section in parser.sections():
        if section.startswith("device") and "capturefile" in parser[section]:
            return dict(parser[section])
    raise CaptureError("it has no logic channels; analogue channels cannot be checked")


def _unit_size(device: Mapping[str, str]) -> int:
    text = device.get("unitsize", "")
    if not re.fullmatch(r"[1-9][0-9]{0,8}", text):
        raise CaptureError(f"its metadata gives {quoted(text)} as the size of a sample")
    if 8 * int(text) > MAX_CHANNELS:
        raise CaptureError(f"it has {8 * int(text):,} channels; the limit is {MAX_CHANNELS:,}")
    return int(text)


def _chunks(members: Mapping[str, zipfile.ZipInfo], stem: str) -> list[zipfile.ZipInfo]:
    if stem in members:
        return [members[stem]]
    count = sum(name.startswith(f"{stem}-") for name in members)
    names = [f"{stem}-{number}" for number in range(1, count + 1)]
    for name in names:
        if name not in members:
            raise CaptureError(f"its part {quoted(name)} is missing")
    return [members[name] for name in names]
