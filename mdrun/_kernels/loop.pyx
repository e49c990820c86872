"""The step loop. An integrator is a sequence of operators, and this runs any such sequence."""

from .support cimport Call, Task, call_guarded, clock_seconds


cdef class Clock:
    """The time in a stage. If the step `varies`, an operator sets each `dt`."""

    def __init__(self, long first_step, double dt, bint varies=False):
        self.first_step, self.dt, self.varies = first_step, dt, varies


cdef class Operator:
    """One factor of a step: `begin` on one thread, `sweep` on each chunk of atoms, then `finish`.

    Sweeps are put off until an operator that `waits` needs their results. All that are due then run on
    one chunk after another while it is in the cache, so a kick, a drift and a check are one pass.
    """

    def __init__(self, Boundary boundary):
        self.atoms, self.boundary = boundary.atoms, boundary
        self.sweeps, self.results = True, 1

    cdef bint begin(self, Step step) noexcept nogil:
        """Returns False if the run cannot go on."""
        return True

    cdef void sweep(self, int chunk) noexcept nogil:
        pass

    cdef void finish(self) noexcept nogil:
        pass

    cdef void sweep_task(self, int chunk, int _thread) noexcept nogil:
        self.sweep(chunk)

    cdef void sweep_now(self) noexcept nogil:
        """By itself, outside the loop's queue."""
        self.partial.resize(self.results * self.atoms.chunks())
        self.atoms.team.run(<Task>Operator.sweep_task, <void*>self, self.atoms.chunks())

    cdef void add_chunks(self, double* totals) noexcept nogil:
        """Each of the results, over this rank's atoms."""
        cdef int chunk, k
        for k in range(self.results):
            totals[k] = 0
            for chunk in range(self.atoms.chunks()):
                totals[k] += self.partial[chunk * self.results + k]

    cdef double sum_partial(self) noexcept nogil:
        cdef double total
        self.add_chunks(&total)
        return self.boundary.sum(total)

    cdef double largest_partial(self) noexcept nogil:
        cdef double largest = 0
        cdef int chunk
        for chunk in range(self.atoms.chunks()):
            largest = max(largest, self.partial[chunk])
        return self.boundary.largest(largest)


cdef class Loop:
    def __init__(self, Boundary boundary, operators, Clock clock, long step):
        cdef Operator operator
        self.atoms, self.boundary, self.operators, self.step = boundary.atoms, boundary, list(operators), step
        self.clock, self.stride, self.looked_at = clock, 1, clock_seconds()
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

    def perform(self, list operators):
        """Apply other operators once, without taking a step. Returns False if one failed."""
        cdef Operator operator
        self.errand.clear()
        for operator in operators:
            self.errand.push_back(<void*>operator)
        call_guarded(<Call>Loop.run_errand, <void*>self)
        return not self.failed

    cdef void run_errand(self) noexcept nogil:
        if self.apply_all(self.errand, Step(self.step, False, self.clock.dt, self.clock.elapsed)):
            self.flush()

    cdef bint apply_all(self, vector[void*]& operators, Step step) noexcept nogil:
        cdef size_t k
        for k in range(operators.size()):
            if not self.apply(<Operator>operators[k], step):
                self.failed = True
                return False
        return True

    cdef void run(self) noexcept nogil:
        cdef double dt, elapsed
        while self.step < self.last_step:
            dt = self.clock.dt
            elapsed = self.clock.elapsed + dt if self.clock.varies else (self.step + 1 - self.clock.first_step) * dt
            if not self.apply_all(self.sequence, Step(self.step + 1, self.step + 1 == self.last_step, dt, elapsed)):
                return
            self.step += 1
            self.clock.elapsed = elapsed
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
        if operator.waits or operator.queued:
            self.flush()
        if not operator.begin(step):
            return False
        if operator.sweeps:
            operator.partial.resize(operator.results * self.atoms.chunks())
            operator.queued = True
            self.queue.push_back(<void*>operator)
        if operator.at_once:
            self.flush()
        return True

    cdef void flush(self) noexcept nogil:
        cdef size_t k
        if self.queue.empty():
            return
        self.atoms.team.run(<Task>Loop.sweep_chunk, <void*>self, self.atoms.chunks())
        for k in range(self.queue.size()):
            (<Operator>self.queue[k]).queued = False
            (<Operator>self.queue[k]).finish()
        self.queue.clear()

    cdef void sweep_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef size_t k
        for k in range(self.queue.size()):
            (<Operator>self.queue[k]).sweep(chunk)
