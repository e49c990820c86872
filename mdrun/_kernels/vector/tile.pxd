"""Copying clusters into a block's tile, and adding up the forces that the blocks leave."""

from ..atoms cimport CHUNK, Atoms
from ..blocks cimport Blocks
from .simd cimport WIDTH, Vec, Vec3, Wide, load_wide, narrow, store_wide, vec3, widen


cdef inline Vec3 load_cluster(Atoms atoms, int cluster, const double* origin) noexcept nogil:
    """Positions relative to a nearby origin, which keep their digits as floats."""
    return vec3(
        narrow(load_wide(atoms.position[0] + cluster * WIDTH) - origin[0]),
        narrow(load_wide(atoms.position[1] + cluster * WIDTH) - origin[1]),
        narrow(load_wide(atoms.position[2] + cluster * WIDTH) - origin[2]),
    )


cdef inline void collect_forces(Blocks blocks, const Vec3* shares, int chunk, bint overwrite) noexcept nogil:
    """Sum each cluster's shares in block order, in double precision, into a chunk of the force arrays."""
    cdef double* fx = blocks.atoms.force[0]
    cdef double* fy = blocks.atoms.force[1]
    cdef double* fz = blocks.atoms.force[2]
    cdef const int* first = blocks.first_share.data()
    cdef const int* places = blocks.shares.data()
    cdef Wide x, y, z
    cdef int cluster, slot, k
    for cluster in range(chunk * CHUNK // WIDTH, min(blocks.atoms.slots, (chunk + 1) * CHUNK) // WIDTH):
        slot = cluster * WIDTH
        if overwrite:
            x = y = z = widen(Vec(0))
        else:
            x, y, z = load_wide(fx + slot), load_wide(fy + slot), load_wide(fz + slot)
        for k in range(first[cluster], first[cluster + 1]):
            x = x + widen(shares[places[k]].x)
            y = y + widen(shares[places[k]].y)
            z = z + widen(shares[places[k]].z)
        store_wide(fx + slot, x)
        store_wide(fy + slot, y)
        store_wide(fz + slot, z)
