"""Ghost atoms, the only boundary that force kernels see.

The ghosts ahead fill half a shell round the owned atoms: of the two images that a pair has across a
boundary, just one is among them, so a pair kernel counts every pair with a ghost in full. The ghosts
behind fill the other half, for potentials that need each atom's whole surroundings.
"""


cdef class Boundary:
    """What lies beyond the owned atoms. In this base class, nothing does."""

    def __init__(self, Atoms atoms, world=None):
        self.atoms, self.world, self.alone, self.copies = atoms, world, world is None, 1

    cdef void wrap(self) noexcept nogil:
        """Bring back the atoms that have left the cell."""

    cdef void balance(self, double reach) noexcept nogil:
        """Decide anew which rank owns which part of space."""

    cdef void migrate(self) noexcept nogil:
        """Hand each atom to the rank that owns its place."""

    cdef void find(self, double reach, bint behind) noexcept nogil:
        """Set `found` and `count` to the ghosts within reach: first those ahead, then those behind."""

    cdef void place(self, const int* order, int slots) noexcept nogil:
        """Put the found ghost order[k] in the k-th slot after those in use."""

    cdef void refresh(self) noexcept nogil:
        """Move the ghosts with their owners."""

    cdef void return_forces(self) noexcept nogil:
        """Add the forces on ghosts to their owners."""

    cdef void refresh_values(self, double* values) noexcept nogil:
        """Give each ghost its owner's value, in an array with one for each slot."""

    cdef void return_values(self, double* values) noexcept nogil:
        """Add each ghost's value to its owner's."""

    cdef double sum(self, double value) noexcept nogil:
        """From a sum over the owned atoms to that over all atoms."""
        return self.ask_ranks(value, True) if self.divides_atoms else value

    cdef double largest(self, double value) noexcept nogil:
        return self.ask_ranks(value, False) if self.divides_atoms else value

    cdef double largest_of_ranks(self, double value) noexcept nogil:
        """For values, such as the time, that differ even between ranks with the same atoms."""
        return value if self.alone else self.ask_ranks(value, False)

    cdef double ask_ranks(self, double value, bint add) noexcept with gil:
        try:
            return (sum if add else max)(self.world.numbers(value))
        except Exception as error:
            self.world.abandon(error)
