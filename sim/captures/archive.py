"""Streams the members of a zip archive through zlib-ng, which inflates idle samples far faster than zlib."""

import struct
import zipfile
from collections.abc import Iterator
from typing import BinaryIO, cast

from zlib_ng import zlib_ng

from .capture import CaptureError, quoted

_BLOCK = 1 << 18
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED = 1
# Its type stub declares an instance.
_InflateError = cast(type[Exception], zlib_ng.error)


def list_members(file: BinaryIO) -> dict[str, zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(file) as archive:
            return {member.filename: member for member in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, struct.error):
        raise CaptureError("it is a zip archive that is cut short or damaged") from None


def read_member(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """The member's contents in blocks, never more than the size that the archive declares."""
    name = quoted(member.filename)
    if member.flag_bits & _ENCRYPTED or member.compress_type not in (
        zipfile.ZIP_STORED,
        zipfile.ZIP_DEFLATED,
    ):
        raise CaptureError(f"its part {name} is encrypted, or packed in a way that sigrok does not use")
    damaged = CaptureError(f"its part {name} is cut short or damaged")
    size = checksum = 0
    try:
        blocks = _stored(file, member)
        for block in _inflated(blocks) if member.compress_type == zipfile.ZIP_DEFLATED else blocks:
            size += len(block)
            if size > member.file_size:
                raise damaged
            checksum = zlib_ng.crc32(block, checksum)
            yield block
    except (_InflateError, struct.error):
        raise damaged from None
    if (size, checksum) != (member.file_size, member.CRC):
        raise damaged


def _stored(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    if not 0 <= member.header_offset < file.seek(0, 2):
        return
    file.seek(member.header_offset)
    _, name_length, extra_length = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
    file.seek(name_length + extra_length, 1)
    left = member.compress_size
    while block := file.read(min(left, _BLOCK)):
        left -= len(block)
        yield block


def _inflated(blocks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib_ng.decompressobj(-zlib_ng.MAX_WBITS)
    for packed in blocks:
        while not inflater.eof and (block := inflater.decompress(packed, _BLOCK)):
            packed = inflater.unconsumed_tail
            yield block
