"""Sums and products of whole fields, from which integrators with a history and minimisers are written.

A field is named as in Atoms. "force" is zero on fixed atoms here, and "acceleration" is F / m.
"""

from libc.math cimport pow, sqrt
from libcpp.vector cimport vector

from ..atoms cimport CHUNK, FREE, Atoms
from ..loop cimport Clock, Operator, Step
from ..support cimport Field
from .rows cimport Rows, get, largest_or_infinite, members, put, rows_of, select3, vectors_in
from .simd cimport WIDTH, Vec, Vec3, dot, fma3, keep, load, maximum, sum_lanes, vec3, zero3


cdef enum Weight:
    ONE
    IF_FREE
    INVERSE_MASS


cdef struct Operand:
    Field* field
    Weight weight
    double coefficient
    int power  # of dt
    double factor  # the two together


cdef Operand operand(Atoms atoms, str name, double coefficient=1, int power=0) except *:
    cdef Weight weight = INVERSE_MASS if name == "acceleration" else IF_FREE if name == "force" else ONE
    return Operand(atoms.field(name if weight == ONE else "force"), weight, coefficient, power, coefficient)


cdef inline Vec3 value_of(Operator operator, const Operand* which, int chunk, int slot) noexcept nogil:
    cdef Vec3 value = get(rows_of(which.field[0], chunk), slot)
    if which.weight == INVERSE_MASS:
        return value * load(operator.atoms.inverse_mass.data() + chunk * CHUNK + slot)
    if which.weight == IF_FREE:
        return select3(members(operator, FREE, chunk, slot), value, zero3())
    return value


cdef class Update(Operator):
    """target = Σ coefficient dtⁿ field, from terms (field, coefficient, n)."""

    cdef Field* target
    cdef vector[Operand] terms

    def __init__(self, boundary, str target, terms):
        super().__init__(boundary)
        self.target = self.atoms.field(target)
        for name, coefficient, power in terms:
            self.terms.push_back(operand(self.atoms, name, coefficient, power))

    cdef bint begin(self, Step step) noexcept nogil:
        cdef size_t k
        for k in range(self.terms.size()):
            self.terms[k].factor = self.terms[k].coefficient * pow(step.dt, self.terms[k].power)
        return True

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows target = rows_of(self.target[0], chunk)
        cdef const Operand* terms = self.terms.data()
        cdef size_t term, count = self.terms.size()
        cdef Vec3 total
        cdef int k
        for k in range(vectors_in(self, chunk)):
            total = zero3()
            for term in range(count):
                total = fma3(value_of(self, &terms[term], chunk, k * WIDTH), Vec(terms[term].factor), total)
            put(target, k * WIDTH, total)


cdef class Dot(Operator):
    cdef Operand first, second
    cdef readonly double value

    def __init__(self, boundary, str first, str second):
        super().__init__(boundary)
        self.first, self.second, self.at_once = operand(self.atoms, first), operand(self.atoms, second), True

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Vec total = Vec(0), largest = Vec(0), each
        cdef int k
        for k in range(vectors_in(self, chunk)):
            each = dot(value_of(self, &self.first, chunk, k * WIDTH), value_of(self, &self.second, chunk, k * WIDTH))
            total, largest = total + each, maximum(largest, each)
        self.partial[chunk] = self.result(largest, total)

    cdef double result(self, Vec largest, Vec total) noexcept nogil:
        return sum_lanes(total)

    cdef void finish(self) noexcept nogil:
        self.value = self.sum_partial()


cdef class Longest(Dot):
    """The length of the longest vector of a field; infinite if one is not a number."""

    def __init__(self, boundary, str name):
        super().__init__(boundary, name, name)

    cdef double result(self, Vec largest, Vec total) noexcept nogil:
        return largest_or_infinite(largest, total)

    cdef void finish(self) noexcept nogil:
        self.value = sqrt(self.largest_partial())


cdef class ChooseStep(Longest):
    """Set the next dt so that the longest of a field, times dt², comes to the tolerance. That goes as dt⁵."""

    cdef Clock clock
    cdef double tolerance, longest_dt

    def __init__(self, boundary, str name, Clock clock, double tolerance, double longest_dt):
        super().__init__(boundary, name)
        self.clock, self.tolerance, self.longest_dt = clock, tolerance, longest_dt

    cdef void finish(self) noexcept nogil:
        """The step grows slowly, since the method is only stable if it changes smoothly."""
        cdef double dt = self.clock.dt, error = sqrt(self.largest_partial()) * dt * dt
        dt *= min(1.02, max(0.5, pow(self.tolerance / error, 0.2)))
        self.clock.dt = min(self.longest_dt, max(dt, 1e-6 * self.longest_dt))


cdef class StopUphill(Operator):
    """Set to zero each component of a field that points against the force."""

    cdef Field* target

    def __init__(self, boundary, str target):
        super().__init__(boundary)
        self.target = self.atoms.field(target)

    cdef void sweep(self, int chunk) noexcept nogil:
        cdef Rows target = rows_of(self.target[0], chunk), force = rows_of(self.atoms.force, chunk)
        cdef Vec3 v, f
        cdef int k
        for k in range(vectors_in(self, chunk)):
            v, f = get(target, k * WIDTH), get(force, k * WIDTH)
            put(target, k * WIDTH, vec3(downhill(v.x, f.x), downhill(v.y, f.y), downhill(v.z, f.z)))


cdef inline Vec downhill(Vec velocity, Vec force) noexcept nogil:
    return keep(Vec(0) < velocity * force, velocity)
