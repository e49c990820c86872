"""The operators that move atoms. Positions and velocities are doubles in either precision."""

from libc.math cimport INFINITY, expm1
from libc.math cimport sqrt as scalar_sqrt
from libc.stdint cimport uint32_t, uint64_t

from ..atoms cimport CHUNK, Label
from ..loop cimport Operator, Step
from ..neighbors cimport NeighborList
from ..support cimport Field, Task
from ..thermostat cimport Chain, Ramp
from .philox cimport Stream, normal3, uniform4
from .simd cimport (
    WIDTH, Vec, Vec3, dot, fma, fma3, lane_of, largest_lane, load, load_words, maximum, sqrt, store, sum_lanes,
    vec3,
)


cdef enum:
    VECTORS_IN_CHUNK = CHUNK // WIDTH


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


cdef class Kick(Operator):
    """v += dt F / m"""

    cdef double dt

    def __init__(self, boundary, double dt):
        super().__init__(boundary)
        self.dt = dt

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk), force = rows_of(self.atoms.force, chunk)
        cdef const double* inverse_mass = self.atoms.inverse_mass.data() + chunk * CHUNK
        cdef Vec dt = Vec(self.dt)
        cdef int k, slot
        for k in range(vectors_in(self, chunk)):
            slot = k * WIDTH
            put(velocity, slot, fma3(get(force, slot), dt * load(inverse_mass + slot), get(velocity, slot)))


cdef class Drift(Operator):
    """x += dt v"""

    cdef double dt

    def __init__(self, boundary, double dt):
        super().__init__(boundary)
        self.dt = dt

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows position = rows_of(self.atoms.position, chunk), velocity = rows_of(self.atoms.velocity, chunk)
        cdef Vec dt = Vec(self.dt)
        cdef int k
        for k in range(vectors_in(self, chunk)):
            put(position, k * WIDTH, fma3(get(velocity, k * WIDTH), dt, get(position, k * WIDTH)))


cdef inline double largest_or_infinite(Vec largest, Vec total) noexcept nogil:
    """A maximum may pass over NaN, but a sum does not."""
    return largest_lane(largest) if sum_lanes(total) < INFINITY else INFINITY


cdef class WatchDisplacement(Operator):
    """Tell the neighbour list how far atoms have moved since it was built."""

    cdef NeighborList neighbors

    def __init__(self, NeighborList neighbors):
        super().__init__(neighbors.boundary)
        self.neighbors = neighbors

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows now = rows_of(self.atoms.position, chunk), then = rows_of(self.atoms.reference, chunk)
        cdef Vec largest = Vec(0), total = Vec(0), squared
        cdef Vec3 moved
        cdef int k
        for k in range(vectors_in(self, chunk)):
            moved = get(now, k * WIDTH) - get(then, k * WIDTH)
            squared = dot(moved, moved)
            largest, total = maximum(largest, squared), total + squared
        self.partial[chunk] = largest_or_infinite(largest, total)

    cdef void finish(self) noexcept nogil:
        self.neighbors.displacement2 = self.largest_partial()


cdef class WatchAcceleration(Operator):
    """Stop the run, before any atom moves, if an acceleration is above the limit or is not a number."""

    cdef double limit

    def __init__(self, boundary, double limit):
        super().__init__(boundary)
        self.limit, self.waits, self.sweeps = limit, True, False

    cdef bint begin(self, Step step) noexcept nogil:
        self.partial.resize(self.atoms.chunks())
        self.atoms.team.run(<Task>WatchAcceleration.watch, <void*>self, self.atoms.chunks())
        return scalar_sqrt(self.largest_partial()) < self.limit

    cdef void watch(self, int chunk, int _thread) noexcept nogil:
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


cdef class KineticEnergy(Operator):
    cdef double value

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk)
        cdef const double* mass = self.atoms.mass.data() + chunk * CHUNK
        cdef Vec twice = Vec(0)
        cdef Vec3 v
        cdef int k
        for k in range(vectors_in(self, chunk)):
            v = get(velocity, k * WIDTH)
            twice = fma(load(mass + k * WIDTH), dot(v, v), twice)
        self.partial[chunk] = sum_lanes(twice) / 2

    cdef void finish(self) noexcept nogil:
        self.value = self.sum_partial()


cdef class NoseHoover(Operator):
    """Advance a chain by dt and scale the velocities. `kinetic` must come just before it in the step."""

    cdef KineticEnergy kinetic
    cdef Chain chain
    cdef Ramp target
    cdef double dt, scale

    def __init__(self, KineticEnergy kinetic, Chain chain, Ramp target, double dt):
        super().__init__(kinetic.boundary)
        self.kinetic, self.chain, self.target, self.dt, self.waits = kinetic, chain, target, dt, True

    cdef bint begin(self, Step step) noexcept nogil:
        self.chain.retarget(self.target.value(step.number))
        self.scale = self.chain.advance(self.kinetic.value, self.dt)
        return 0 < self.scale < INFINITY

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk)
        cdef Vec scale = Vec(self.scale)
        cdef int k
        for k in range(vectors_in(self, chunk)):
            put(velocity, k * WIDTH, get(velocity, k * WIDTH) * scale)


cdef class Langevin(Operator):
    """Friction and noise, solved exactly over dt: v = c v + sqrt((1 - c²) kT / m) ξ, c = exp(-dt/τ)."""

    cdef Ramp target
    cdef Stream stream
    cdef double decay, variance
    cdef public double heat  # given to the atoms so far

    def __init__(self, boundary, Ramp target, double dt_over_tau, uint64_t seed, uint32_t purpose):
        super().__init__(boundary)
        self.target, self.decay, self.stream = target, 1 + expm1(-dt_over_tau), Stream(seed, purpose, 0)

    cdef bint begin(self, Step step) noexcept nogil:
        self.stream.step = step.number
        self.variance = (1 - self.decay * self.decay) * self.target.value(step.number)
        return True

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows velocity = rows_of(self.atoms.velocity, chunk)
        cdef const double* mass = self.atoms.mass.data() + chunk * CHUNK
        cdef const double* inverse_mass = self.atoms.inverse_mass.data() + chunk * CHUNK
        cdef Label* labels = self.atoms.label.data() + chunk * CHUNK
        cdef Vec[VECTORS_IN_CHUNK][4] uniform
        cdef Vec gained = Vec(0), spread
        cdef Vec3 old, new
        cdef int k, slot
        for k in range(vectors_in(self, chunk)):  # a loop of its own: short ones overlap better
            uniform4(self.stream, load_words(&labels[k * WIDTH].id, sizeof(Label) // sizeof(int)), uniform[k])
        for k in range(vectors_in(self, chunk)):
            slot = k * WIDTH
            old, spread = get(velocity, slot), sqrt(load(inverse_mass + slot) * self.variance)
            new = fma3(normal3(uniform[k]), spread, old * Vec(self.decay))
            gained = fma(load(mass + slot), dot(new + old, new - old), gained)
            put(velocity, slot, new)
        self.partial[chunk] = sum_lanes(gained) / 2

    cdef void finish(self) noexcept nogil:
        self.heat += self.sum_partial()


def random_numbers(uint64_t seed, uint32_t purpose, uint64_t step, uint32_t first, int count, bint normal):
    """Doubles, as bytes: four uniform numbers for each of `count` ids from `first`, or three normal ones."""
    cdef int each = 3 if normal else 4, done, lane, k
    cdef bytearray result = bytearray(sizeof(double) * each * count)
    cdef double* out = <double*><char*>result
    cdef int[WIDTH] ids
    cdef Vec[4] values
    for done in range(0, count, WIDTH):
        for lane in range(WIDTH):
            ids[lane] = first + done + lane
        uniform4(Stream(seed, purpose, step), load_words(ids, 1), values)
        if normal:
            (<Vec3*>values)[0] = normal3(values)
        for lane in range(min(<int>WIDTH, count - done)):
            for k in range(each):
                out[<size_t>(done + lane) * each + k] = lane_of(values[k], lane)
    return result
