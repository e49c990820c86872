"""The scalar parts of thermostats: a moving target, and the Nosé-Hoover chain."""

from libc.math cimport cbrt, exp


cdef class Ramp:
    """A value that goes linearly from `start` at `first_step` to `end` at `last_step`."""

    def __init__(self, long first_step, double start, long last_step, double end):
        self.first_step, self.start, self.last_step, self.end = first_step, start, last_step, end

    cdef double value(self, long step) noexcept nogil:
        if step <= self.first_step:
            return self.start
        if step >= self.last_step:
            return self.end
        return self.start + (self.end - self.start) * (step - self.first_step) / (self.last_step - self.first_step)

    def at(self, long step):
        return self.value(step)


cdef class Chain:
    """A Nosé-Hoover chain (Martyna, Klein and Tuckerman 1992), with Q₁ = N_f kT τ² and Qₖ = kT τ²."""

    def __init__(self, int length, double tau, double freedom, double temperature):
        self.position, self.momentum = [0.0] * length, [0.0] * length
        self.tau, self.freedom, self.temperature = tau, freedom, temperature

    cdef double inertia(self, size_t link) noexcept nogil:
        return (self.freedom if link == 0 else 1) * self.temperature * self.tau * self.tau

    cdef double stored(self) noexcept nogil:
        """Σ pₖ²/2Qₖ + N_f kT ξ₁ + kT Σ ξₖ"""
        cdef double energy = 0
        cdef size_t link
        for link in range(self.position.size()):
            energy += self.momentum[link] * self.momentum[link] / (2 * self.inertia(link))
            energy += (self.freedom if link == 0 else 1) * self.temperature * self.position[link]
        return energy

    @property
    def energy(self):
        """What the chain has taken from the atoms."""
        return self.stored() - self.ramp_work

    cdef void retarget(self, double temperature) noexcept nogil:
        """A new target changes the stored energy with no heat from the atoms; that part is booked apart."""
        cdef double before
        if temperature != self.temperature:
            before = self.stored()
            self.temperature = temperature
            self.ramp_work += self.stored() - before

    cdef void push(self, size_t link, double kinetic, double dt) noexcept nogil:
        """Kick one link between two half turns of friction from the next."""
        cdef double force = 2 * kinetic - self.freedom * self.temperature, friction = 1
        if link > 0:
            force = self.momentum[link - 1] * self.momentum[link - 1] / self.inertia(link - 1) - self.temperature
        if link + 1 < self.momentum.size():
            friction = exp(-dt / 2 * self.momentum[link + 1] / self.inertia(link + 1))
        self.momentum[link] = (self.momentum[link] * friction + force * dt) * friction

    cdef double advance(self, double kinetic, double dt) noexcept nogil:
        """Advance by dt in three Suzuki-Yoshida parts, and return the factor for the velocities."""
        cdef double outer = 1 / (2 - cbrt(2)), scale = 1, h
        cdef int part, link, length = self.momentum.size()
        for part in range(3):
            h = dt * (1 - 2 * outer if part == 1 else outer)
            for link in range(length - 1, -1, -1):
                self.push(link, kinetic * scale * scale, h / 2)
            scale *= exp(-h * self.momentum[0] / self.inertia(0))
            for link in range(length):
                self.position[link] += h * self.momentum[link] / self.inertia(link)
            for link in range(length):
                self.push(link, kinetic * scale * scale, h / 2)
        return scale
