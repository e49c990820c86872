"""The operators that move atoms, each for a share of the step. Positions and velocities are always doubles."""

from libc.math cimport sqrt

from ..atoms cimport CHUNK
from ..loop cimport Operator, Step
from ..matrix cimport Matrix, exponential
from ..neighbors cimport NeighborList
from ..strain cimport CellMotion
from .rows cimport Rows, get, largest_or_infinite, put, rows_of, select3, vectors_in
from .simd cimport WIDTH, Vec, Vec3, dot, fma3, load, maximum, vec3


cdef struct Transform:
    Vec3 x
    Vec3 y
    Vec3 z


cdef inline Transform spread(const Matrix* matrix) noexcept nogil:
    cdef Transform result
    result.x = vec3(Vec(matrix.m[0][0]), Vec(matrix.m[0][1]), Vec(matrix.m[0][2]))
    result.y = vec3(Vec(matrix.m[1][0]), Vec(matrix.m[1][1]), Vec(matrix.m[1][2]))
    result.z = vec3(Vec(matrix.m[2][0]), Vec(matrix.m[2][1]), Vec(matrix.m[2][2]))
    return result


cdef inline Vec3 transformed(Vec3 row, Transform matrix) noexcept nogil:
    return fma3(matrix.x, row.x, fma3(matrix.y, row.y, matrix.z * row.z))


cdef inline Vec3 strained(Vec3 position, Transform matrix, const double* mass) noexcept nogil:
    """Empty slots stay where they are."""
    return select3(Vec(0) < load(mass), transformed(position, matrix), position)


cdef class Partial(Operator):
    cdef double share, dt

    def __init__(self, boundary, double share):
        super().__init__(boundary)
        self.share = share

    cdef bint begin(self, Step step) noexcept nogil:
        self.dt = self.share * step.dt
        return True


cdef class Kick(Partial):
    """v += dt F / m"""

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk), force = rows_of(self.atoms.force, chunk)
        cdef const double* inverse_mass = self.atoms.inverse_mass.data() + chunk * CHUNK
        cdef Vec dt = Vec(self.dt)
        cdef int k, slot
        for k in range(vectors_in(self, chunk)):
            slot = k * WIDTH
            put(velocity, slot, fma3(get(force, slot), dt * load(inverse_mass + slot), get(velocity, slot)))


cdef class Drift(Partial):
    """x += dt v"""

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows position = rows_of(self.atoms.position, chunk), velocity = rows_of(self.atoms.velocity, chunk)
        cdef Vec dt = Vec(self.dt)
        cdef int k
        for k in range(vectors_in(self, chunk)):
            put(position, k * WIDTH, fma3(get(velocity, k * WIDTH), dt, get(position, k * WIDTH)))


cdef class Stretch(Partial):
    """x = x exp(dt rate), for the cell and all atoms, the fixed ones too."""

    cdef CellMotion motion
    cdef Matrix change

    def __init__(self, CellMotion motion, double share):
        super().__init__(motion.boundary, share)
        self.motion = motion

    cdef bint begin(self, Step step) noexcept nogil:
        self.change = exponential(self.motion.rate, self.share * step.dt)
        return self.motion.stretch(self.change, step)

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows position = rows_of(self.atoms.position, chunk)
        cdef const double* mass = self.atoms.mass.data() + chunk * CHUNK
        cdef Transform change = spread(&self.change)
        cdef int k
        for k in range(vectors_in(self, chunk)):
            put(position, k * WIDTH, strained(get(position, k * WIDTH), change, mass + k * WIDTH))


cdef class Drag(Stretch):
    """v = v exp(-dt drag)"""

    cdef bint begin(self, Step step) noexcept nogil:
        self.change = exponential(self.motion.drag, -self.share * step.dt)
        return True

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk)
        cdef Transform change = spread(&self.change)
        cdef int k
        for k in range(vectors_in(self, chunk)):
            put(velocity, k * WIDTH, transformed(get(velocity, k * WIDTH), change))


cdef class WatchDisplacement(Operator):
    """Tell the neighbour list how far atoms have moved since it was built, other than with the cell."""

    cdef NeighborList neighbors

    def __init__(self, NeighborList neighbors):
        super().__init__(neighbors.boundary)
        self.neighbors = neighbors

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows now = rows_of(self.atoms.position, chunk), then = rows_of(self.atoms.reference, chunk)
        cdef const double* mass = self.atoms.mass.data() + chunk * CHUNK
        cdef Transform strain = spread(&self.boundary.strain)
        cdef bint is_strained = self.boundary.strained
        cdef Vec largest = Vec(0), total = Vec(0), squared
        cdef Vec3 moved, start
        cdef int k
        for k in range(vectors_in(self, chunk)):
            start = get(then, k * WIDTH)
            if is_strained:
                start = strained(start, strain, mass + k * WIDTH)
            moved = get(now, k * WIDTH) - start
            squared = dot(moved, moved)
            largest, total = maximum(largest, squared), total + squared
        self.partial[chunk] = largest_or_infinite(largest, total)

    cdef void finish(self) noexcept nogil:
        self.neighbors.displacement2 = self.largest_partial()


cdef class WatchAcceleration(Operator):
    """Stop the run, before any atom moves, if an a dt² is above the limit or is not a number."""

    cdef double limit

    def __init__(self, boundary, double limit):
        super().__init__(boundary)
        self.limit, self.waits, self.sweeps = limit, True, False

    cdef bint begin(self, Step step) noexcept nogil:
        self.sweep_now()
        return sqrt(self.largest_partial()) * step.dt * step.dt < self.limit

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows force = rows_of(self.atoms.force, chunk)
        cdef const double* inverse_mass = self.atoms.inverse_mass.data() + chunk * CHUNK
        cdef Vec largest = Vec(0), total = Vec(0), squared
        cdef Vec3 acceleration
        cdef int k
        for k in range(vectors_in(self, chunk)):
            acceleration = get(force, k * WIDTH) * load(inverse_mass + k * WIDTH)
            squared = dot(acceleration, acceleration)
            largest, total = maximum(largest, squared), total + squared
        self.partial[chunk] = largest_or_infinite(largest, total)
