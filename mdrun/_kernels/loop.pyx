"""The step loop. An integrator is a sequence of operators, and this runs any such sequence."""

from .support cimport Call, Task, call_guarded, clock_seconds


cdef class Operator:
    """One factor of a step: `begin` on one thread, `sweep` on each chunk of atoms, then `finish`.

    Sweeps are put off until an operator that `waits` needs their results. All that are due then run on
    one chunk after another while it is in the cache, so a kick, a drift and a check are one pass.
    """

    def __init__(self, Boundary boundary):
        self.atoms, self.boundary = boundary.atoms, boundary
        self.sweeps = True

    cdef bint begin(self, Step step) noexcept nogil:
        """Returns False if the run cannot go on."""
        return True

    cdef void sweep(self, int chunk) noexcept nogil:
        pass

    cdef void finish(self) noexcept nogil:
        pass

    cdef double sum_partial(self) noexcept nogil:
        cdef double total = 0
        cdef int chunk
        for chunk in range(self.atoms.chunks()):
            total += self.partial[chunk]
        return self.boundary.sum(total)

    cdef double largest_partial(self) noexcept nogil:
        cdef double largest = 0
        cdef int chunk
        for chunk in range(self.atoms.chunks()):
            largest = max(largest, self.partial[chunk])
        return self.boundary.largest(largest)


cdef class Loop:
    def __init__(self, Boundary boundary, operators, long step):
        cdef Operator operator
        self.atoms, self.boundary, self.operators, self.step = boundary.atoms, boundary, list(operators), step
        self.stride, self.looked_at = 1, clock_seconds()
        for operator in self.operators:
            self.sequence.push_back(<void*>operator)

    def advance(self, long last_step, double seconds):
        """Step up to `last_step`, which gets its energy and virial, or until `seconds` have passed.

        Returns False if an operator failed, in the step after `self.step`.
        """
        self.last_step, self.seconds_left = last_step, seconds
        with nogil:
            call_guarded(<Call>Loop.run, <void*>self)
        return not self.failed

    cdef void run(self) noexcept nogil:
        cdef Step step
        cdef size_t k
        while self.step < self.last_step:
            step = Step(self.step + 1, self.step + 1 == self.last_step)
            for k in range(self.sequence.size()):
                if not self.apply(<Operator>self.sequence[k], step):
                    self.failed = True
                    return
            self.step += 1
            if self.step % self.stride == 0:
                self.look_at_clock()
            if self.seconds_left < 0:
                break
        self.flush()

    cdef void look_at_clock(self) noexcept nogil:
        """All ranks must stop at the same step, and agreeing costs a message: so only every 5 to 20 ms."""
        cdef double now = clock_seconds(), gap = self.boundary.largest_of_ranks(now - self.looked_at)
        self.looked_at = now
        self.seconds_left -= gap
        if gap < 0.005:
            self.stride *= 2
        elif gap > 0.02:
            self.stride = max(1, self.stride // 2)

    cdef bint apply(self, Operator operator, Step step) noexcept nogil:
        if operator.waits:
            self.flush()
        if operator.sweeps:
            operator.partial.resize(self.atoms.chunks())
            self.queue.push_back(<void*>operator)
        return operator.begin(step)

    cdef void flush(self) noexcept nogil:
        cdef size_t k
        if self.queue.empty():
            return
        self.atoms.team.run(<Task>Loop.sweep_chunk, <void*>self, self.atoms.chunks())
        for k in range(self.queue.size()):
            (<Operator>self.queue[k]).finish()
        self.queue.clear()

    cdef void sweep_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef size_t k
        for k in range(self.queue.size()):
            (<Operator>self.queue[k]).sweep(chunk)
