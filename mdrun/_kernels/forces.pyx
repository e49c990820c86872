"""The operator that keeps the neighbour list and the ghosts up to date and evaluates the potential."""

from libc.string cimport memset

from .loop cimport Step
from .support cimport Call, call_guarded, clock_seconds


cdef class Term:
    """One term of the potential."""

    cdef void compute(self, bint overwrite, Tally* tally) noexcept nogil:
        """Set, or add to, the forces on owned atoms and ghosts. Add to `tally` unless it is NULL.

        The forces must be the same to the last bit with and without a tally.
        """


cdef class Forces(Operator):
    def __init__(self, NeighborList neighbors, terms):
        cdef Term term
        super().__init__(neighbors.boundary)
        self.waits, self.sweeps = True, False
        self.neighbors, self.terms, self.tallied_step = neighbors, list(terms), -1
        for term in self.terms:
            self.sequence.push_back(<void*>term)

    cdef bint begin(self, Step step) noexcept nogil:
        cdef double start = clock_seconds()
        if not self.neighbors.displacement2 < 1e24:  # an atom is beyond finding
            return False
        if self.neighbors.due(step.number):
            self.neighbors.build()
            self.neighbors.built_at = step.number
            self.neighbor_seconds += clock_seconds() - start
            if self.neighbors.overflowed:
                return False
        else:
            self.boundary.refresh()
            self.ghost_seconds += clock_seconds() - start
        self.compute(step.tally)
        if step.tally:
            self.tallied_step = step.number
        return True

    cdef void compute(self, bint tally) noexcept nogil:
        cdef double start = clock_seconds(), middle
        cdef size_t k
        if tally:
            memset(&self.tally, 0, sizeof(Tally))
        for k in range(self.sequence.size()):
            (<Term>self.sequence[k]).compute(k == 0, &self.tally if tally else NULL)
        middle = clock_seconds()
        self.boundary.return_forces()
        self.force_seconds += middle - start
        self.ghost_seconds += clock_seconds() - middle

    cdef void refresh_and_tally(self) noexcept nogil:
        self.boundary.refresh()
        self.compute(True)

    def evaluate(self, long step):
        """Compute forces, energy and virial from the list as it is."""
        in_steps = self.force_seconds, self.ghost_seconds
        call_guarded(<Call>Forces.refresh_and_tally, <void*>self)
        self.force_seconds, self.ghost_seconds = in_steps
        self.tallied_step = step

    @property
    def energy(self):
        return self.boundary.sum(self.tally.energy)

    @property
    def virial(self):
        return [self.boundary.sum(self.tally.virial[k]) for k in range(6)]
