"""What the sweeps over a chunk of atoms share."""

from libc.math cimport INFINITY

from ..atoms cimport CHUNK, FREE
from ..loop cimport Operator
from ..support cimport Field
from .simd cimport WIDTH, Mask, Vec, Vec3, largest_lane, load, mask_of, select, store, sum_lanes, vec3


cdef struct Rows:  # a field, from the start of a chunk
    double* x
    double* y
    double* z


cdef inline Rows rows_of(Field& field, int chunk) noexcept nogil:
    return Rows(field[0] + chunk * CHUNK, field[1] + chunk * CHUNK, field[2] + chunk * CHUNK)


cdef inline Vec3 get(Rows rows, int slot) noexcept nogil:
    return vec3(load(rows.x + slot), load(rows.y + slot), load(rows.z + slot))


cdef inline void put(Rows rows, int slot, Vec3 value) noexcept nogil:
    store(rows.x + slot, value.x)
    store(rows.y + slot, value.y)
    store(rows.z + slot, value.z)


cdef inline int vectors_in(Operator operator, int chunk) noexcept nogil:
    return (operator.atoms.chunk_end(chunk) - chunk * CHUNK) // WIDTH


cdef inline Mask members(Operator operator, int role, int chunk, int slot) noexcept nogil:
    cdef int bits = 0, lane, first = chunk * CHUNK + slot
    if role == FREE:
        return Vec(0) < load(operator.atoms.inverse_mass.data() + first)
    for lane in range(WIDTH):
        bits |= (operator.atoms.label[first + lane].roles & role != 0) << lane
    return mask_of(bits)


cdef inline Vec3 select3(Mask mask, Vec3 yes, Vec3 no) noexcept nogil:
    return vec3(select(mask, yes.x, no.x), select(mask, yes.y, no.y), select(mask, yes.z, no.z))


cdef inline double largest_or_infinite(Vec largest, Vec total) noexcept nogil:
    """A maximum may pass over NaN, but a sum does not."""
    return largest_lane(largest) if sum_lanes(total) < INFINITY else INFINITY
