"""The records of a DCD trajectory, in the CHARMM layout as NAMD and LAMMPS write it."""

import struct

import numpy as np
from numpy.typing import NDArray

from mdrun.arrays import Floats

HEADER_BYTES = 196
_AKMA_TIME = 4.888821e-2  # ps


def _record(data: bytes) -> bytes:
    length = struct.pack("<i", len(data))
    return length + data + length


def header(atoms: int, frames: int, first_step: int, every: int, timestep_ps: float, has_cell: bool) -> bytes:
    steps = [min(step, 2**31 - 1) for step in (first_step, every, first_step + max(frames - 1, 0) * every)]
    control = struct.pack("<4s4i20xfi32xi", b"CORD", frames, *steps, timestep_ps / _AKMA_TIME, has_cell, 24)
    title = struct.pack("<i", 1) + b"Written by mdrun".ljust(80)
    return _record(control) + _record(title) + _record(struct.pack("<i", atoms))


def standard_frame(vectors: Floats) -> Floats:
    """The orthogonal matrix that lays a along x and b in the xy plane, as DCD's lengths and angles assume."""
    turn, upper = np.linalg.qr(vectors.T)
    return np.asarray(turn * np.sign(np.diag(upper)))


def cell_record(vectors: Floats) -> bytes:
    lengths = np.linalg.norm(vectors, axis=1)
    a, b, c = vectors / lengths[:, None]
    return _record(struct.pack("<6d", lengths[0], a @ b, lengths[1], a @ c, b @ c, lengths[2]))


def coordinate_records(positions: NDArray[np.float32]) -> bytes:
    return b"".join(_record(positions[:, axis].astype("<f4").tobytes()) for axis in range(3))
