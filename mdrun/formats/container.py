"""The checkpoint's container: JSON and raw arrays under one checksum. docs/checkpoints.md has the layout."""

import json
import math
import struct
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mdrun.errors import InputError

MAGIC = b"MDRUNCHK"
VERSION = 1
_START = struct.Struct("<8sIQ")  # magic, version, length of the JSON
_END = struct.Struct("<I")  # CRC-32 of all that comes before

State = dict[str, Any]  # JSON values, with arrays anywhere among them


class Stateful(Protocol):
    """A part of a run that has something to remember."""

    def save(self) -> State: ...

    def load(self, state: State) -> None: ...


class DamagedError(InputError):
    """The file is not a whole checkpoint."""


@dataclass
class Streamed:
    """An array that is produced piece by piece as it is written."""

    dtype: str
    shape: tuple[int, ...]
    pieces: Callable[[], Iterable[NDArray[Any]]]


def write(file: IO[bytes], state: State) -> None:
    arrays: list[Streamed] = []

    def describe(value: Streamed | NDArray[Any]) -> State:
        array = (
            value if isinstance(value, Streamed) else Streamed(value.dtype.str, value.shape, lambda: [value])
        )
        arrays.append(array)
        return {"$array": np.dtype(array.dtype).newbyteorder("<").str, "shape": array.shape}

    header = json.dumps(state, default=describe).encode()
    start = _START.pack(MAGIC, VERSION, len(header)) + header
    file.write(start)
    checksum = zlib.crc32(start)
    for array in arrays:
        for piece in array.pieces():
            data = piece.astype(np.dtype(array.dtype).newbyteorder("<"), copy=False).tobytes()
            checksum = zlib.crc32(data, checksum)
            file.write(data)
    file.write(_END.pack(checksum))


def is_container(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def read(path: Path) -> State:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) < _START.size + _END.size or not data.startswith(MAGIC):
        raise DamagedError(f"{path}: this is not an mdrun checkpoint, or its start is damaged.")
    if _END.unpack(data[-_END.size :])[0] != zlib.crc32(memoryview(data)[: -_END.size]):
        raise DamagedError(f"{path}: the checkpoint is damaged or cut short; its checksum does not match.")
    _, version, length = _START.unpack_from(data)
    if version > VERSION:
        raise InputError(f"{path}: a newer mdrun wrote this checkpoint (format {version}). Upgrade mdrun.")
    offset = _START.size + length

    def attach(entry: State) -> Any:
        nonlocal offset
        if not isinstance(entry.get("$array"), str):
            return entry
        array = np.frombuffer(data, entry["$array"], math.prod(entry["shape"]), offset)
        offset += array.nbytes
        return array.reshape(entry["shape"])

    state: State = json.loads(data[_START.size : offset], object_hook=attach)
    return state
