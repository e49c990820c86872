"""Replicated data: every rank owns and moves all the atoms, and finds the forces of some of the clusters."""

from libc.string cimport memcpy

from .images cimport PeriodicImages

import numpy as np


cdef class Replicas(PeriodicImages):
    def __init__(self, atoms, cell, vectors, normals, world):
        super().__init__(atoms, cell, vectors, normals, world)
        self.copy, self.copies = world.rank, world.size

    cdef void return_forces(self) noexcept nogil:
        cdef double* axes[3]
        axes = [self.atoms.force[0], self.atoms.force[1], self.atoms.force[2]]
        PeriodicImages.return_forces(self)
        self.add_copies(axes, 3)

    cdef void return_values(self, double* values) noexcept nogil:
        PeriodicImages.return_values(self, values)
        self.add_copies(&values, 1)

    cdef void add_copies(self, double** arrays, int count) noexcept with gil:
        """The atoms are in the same slots on every rank."""
        cdef double[:, ::1] rows
        cdef int k
        try:
            rows = own = np.empty((count, self.atoms.owned))
            for k in range(count):
                memcpy(&rows[k, 0], arrays[k], self.atoms.owned * sizeof(double))
            rows = self.world.sum(own)
            for k in range(count):
                memcpy(arrays[k], &rows[k, 0], self.atoms.owned * sizeof(double))
        except Exception as error:
            self.world.abandon(error)
