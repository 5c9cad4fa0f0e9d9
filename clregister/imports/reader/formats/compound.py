"""Finds the workbook inside an OLE compound file, the container of xls (Microsoft's MS-CFB)."""

import struct

from ..model import ReadError

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_NO_MORE = 0xFFFFFFFA


def workbook_stream(data: bytes) -> bytes:
    """The bytes of the Workbook stream."""
    (shift,) = struct.unpack_from("<H", data, 30)
    directory_at, _, cutoff, small_table_at, _, more_at = struct.unpack_from("<6I", data, 48)
    if shift not in (9, 12):
        raise ValueError("unknown sector size")
    size = 1 << shift
    body = data[size:]
    listed = list(_numbers(data[76:512]))
    while more_at < _NO_MORE:
        *more, more_at = _numbers(body[more_at * size : (more_at + 1) * size])
        listed += more
        if len(listed) > len(data) // size + size:
            raise ValueError("the sectors run in a circle")
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in listed if at < _NO_MORE))
    directory = _chain(body, table, directory_at, size)
    streams: dict[str, tuple[int, int]] = {}
    for at in range(0, len(directory), 128):
        name = directory[at : at + 64].decode("utf-16-le", "replace").split("\0")[0]
        streams.setdefault(name.lower(), struct.unpack_from("<II", directory, at + 116))
    if "encryptedpackage" in streams:
        raise ReadError("The workbook is protected by a password. Save a copy without one.")
    if "workbook" not in streams:
        raise ReadError("The file is not a workbook of Excel 97 or later. Save it as xlsx or CSV.")
    start, length = streams["workbook"]
    if length < cutoff:
        small = _chain(body, table, struct.unpack_from("<I", directory, 116)[0], size)
        return _chain(small, _numbers(_chain(body, table, small_table_at, size)), start, 64)[:length]
    return _chain(body, table, start, size)[:length]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // 4}I", data)


def _chain(body: bytes, table: tuple[int, ...], at: int, size: int) -> bytes:
    sectors = []
    while at < _NO_MORE:
        sectors.append(body[at * size : (at + 1) * size])
        if len(sectors) > len(body) // size + 1:
            raise ValueError("the sectors run in a circle")
        at = table[at]
    return b"".join(sectors)
