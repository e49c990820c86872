"""Ghost atoms, the only boundary that force kernels see.

The ghosts ahead fill half a shell round the owned atoms: of the two images that a pair has across a
boundary, just one is among them, so a pair kernel counts every pair with a ghost in full. The ghosts
behind fill the other half, for potentials that need each atom's whole surroundings.
"""

from libc.math cimport floor, sqrt

from .atoms cimport CHUNK, EMPTY, Label, far_away
from .support cimport Task


cdef class Boundary:
    """What lies beyond the owned atoms. In this base class, nothing does."""

    def __init__(self, Atoms atoms):
        self.atoms = atoms

    cdef void wrap(self) noexcept nogil:
        """Bring home the atoms that have left."""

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
        """Sum a value over all that own atoms."""
        return value

    cdef double largest(self, double value) noexcept nogil:
        return value


cdef inline double along(const double* direction, double x, double y, double z) noexcept nogil:
    return direction[0] * x + direction[1] * y + direction[2] * z


cdef class PeriodicImages(Boundary):
    """Ghosts are the owned atoms' own images. Both matrices have a zero row for an open direction."""

    def __init__(self, Atoms atoms, vectors, reciprocal):
        super().__init__(atoms)
        self.vectors = vectors
        self.reciprocal = reciprocal

    cdef void wrap(self) noexcept nogil:
        self.atoms.team.run(<Task>PeriodicImages.wrap_chunk, <void*>self, self.atoms.chunks())

    cdef void wrap_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef double* x = self.atoms.position[0]
        cdef double* y = self.atoms.position[1]
        cdef double* z = self.atoms.position[2]
        cdef Label* labels = self.atoms.label.data()
        cdef double fraction, cells
        cdef int slot, axis
        for axis in range(3):
            for slot in range(chunk * CHUNK, self.atoms.chunk_end(chunk)):
                fraction = along(self.reciprocal[axis], x[slot], y[slot], z[slot])
                if not 0 <= fraction < 1 and x[slot] != far_away():
                    cells = floor(fraction)
                    x[slot] -= cells * self.vectors[axis][0]
                    y[slot] -= cells * self.vectors[axis][1]
                    z[slot] -= cells * self.vectors[axis][2]
                    labels[slot].image[axis] += <int><long>cells

    cdef void find(self, double reach, bint behind) noexcept nogil:
        cdef int chunk, chunks = self.atoms.chunks()
        self.list_shifts(reach)
        self.behind = behind
        self.images.resize(chunks)
        self.placed.resize(chunks)
        for chunk in range(chunks):
            self.placed[chunk] = self.images[chunk].size() if behind else 0
        self.atoms.team.run(<Task>PeriodicImages.find_in_chunk, <void*>self, chunks)
        self.first_found.resize(chunks)
        self.count = 0
        for chunk in range(chunks):
            self.first_found[chunk] = self.count
            self.count += self.images[chunk].size() - self.placed[chunk]
        self.found.resize(self.count)
        self.atoms.team.run(<Task>PeriodicImages.locate_chunk, <void*>self, chunks)

    cdef void list_shifts(self, double reach) noexcept nogil:
        """Tabulate lattice translations in order; those after the middle one lead ahead."""
        cdef int axis, a, b, c
        cdef const double* normal
        cdef Shift shift
        for axis in range(3):
            normal = self.reciprocal[axis]
            self.margin[axis] = reach * (1 + 1e-9) * sqrt(along(normal, normal[0], normal[1], normal[2]))
            self.most[axis] = <int>self.margin[axis] + 1 if self.margin[axis] > 0 else 0
        self.shifts.resize(0)
        for c in range(-self.most[2], self.most[2] + 1):
            for b in range(-self.most[1], self.most[1] + 1):
                for a in range(-self.most[0], self.most[0] + 1):
                    for axis in range(3):
                        shift.by[axis] = (
                            a * self.vectors[0][axis] + b * self.vectors[1][axis] + c * self.vectors[2][axis]
                        )
                    self.shifts.push_back(shift)

    cdef void find_in_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef Array[Image] images
        cdef int[3] down, up
        cdef int slot, axis, a, b, c, offset
        cdef double fraction, x, y, z
        images.swap(self.images[chunk])  # other threads write next to this header
        images.resize(self.placed[chunk])
        for slot in range(chunk * CHUNK, self.atoms.chunk_end(chunk)):
            x, y, z = self.atoms.position[0][slot], self.atoms.position[1][slot], self.atoms.position[2][slot]
            if x == far_away():
                continue
            for axis in range(3):  # the image n is wanted if -margin < fraction + n < 1 + margin
                fraction = along(self.reciprocal[axis], x, y, z)
                down[axis] = min(<int>(self.margin[axis] + fraction), self.most[axis])
                up[axis] = min(<int>(self.margin[axis] + 1 - fraction), self.most[axis])
            if (down[0] | down[1] | down[2] if self.behind else up[0] | up[1] | up[2]) == 0:
                continue
            for c in range(-down[2], up[2] + 1):
                for b in range(-down[1], up[1] + 1):
                    for a in range(-down[0], up[0] + 1):
                        offset = (c * (2 * self.most[1] + 1) + b) * (2 * self.most[0] + 1) + a
                        if offset < 0 if self.behind else offset > 0:
                            images.push_back(Image(slot, self.shifts.size() // 2 + offset, EMPTY))
        images.swap(self.images[chunk])

    cdef void locate_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef Image* images = self.images[chunk].data() + self.placed[chunk]
        cdef int k, axis
        for axis in range(3):
            for k in range(<int>self.images[chunk].size() - self.placed[chunk]):
                self.found[axis][self.first_found[chunk] + k] = (
                    self.atoms.position[axis][images[k].owner] + self.shifts[images[k].shift].by[axis]
                )

    cdef void place(self, const int* order, int slots) noexcept nogil:
        cdef int k, slot, first = self.atoms.slots
        self.atoms.set_slots(first + slots)
        self.slot_of_image.resize(self.count)
        for k in range(slots):
            slot = first + k
            if order[k] != EMPTY:
                self.slot_of_image[order[k]] = slot
                continue
            self.atoms.position[0][slot] = far_away()
            self.atoms.position[1][slot] = self.atoms.position[2][slot] = 0
            self.atoms.label[slot].id = EMPTY
            self.atoms.label[slot].species = 0
        self.atoms.team.run(<Task>PeriodicImages.place_chunk, <void*>self, self.atoms.chunks())

    cdef void place_chunk(self, int chunk, int thread) noexcept nogil:
        cdef Image* images = self.images[chunk].data() + self.placed[chunk]
        cdef int k
        for k in range(<int>self.images[chunk].size() - self.placed[chunk]):
            images[k].slot = self.slot_of_image[self.first_found[chunk] + k]
            self.atoms.label[images[k].slot] = self.atoms.label[images[k].owner]
        self.refresh_chunk(chunk, thread)

    cdef void refresh(self) noexcept nogil:
        self.atoms.team.run(<Task>PeriodicImages.refresh_chunk, <void*>self, self.atoms.chunks())

    cdef void refresh_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef double* x = self.atoms.position[0]
        cdef double* y = self.atoms.position[1]
        cdef double* z = self.atoms.position[2]
        cdef const Shift* shifts = self.shifts.data()
        cdef const Image* images = self.images[chunk].data()
        cdef Image image
        cdef size_t k
        for k in range(self.images[chunk].size()):
            image = images[k]
            x[image.slot] = x[image.owner] + shifts[image.shift].by[0]
            y[image.slot] = y[image.owner] + shifts[image.shift].by[1]
            z[image.slot] = z[image.owner] + shifts[image.shift].by[2]

    cdef void return_forces(self) noexcept nogil:
        self.atoms.team.run(<Task>PeriodicImages.return_chunk, <void*>self, self.atoms.chunks())

    cdef void return_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef double* x = self.atoms.force[0]
        cdef double* y = self.atoms.force[1]
        cdef double* z = self.atoms.force[2]
        cdef const Image* images = self.images[chunk].data()
        cdef Image image
        cdef size_t k
        for k in range(self.images[chunk].size()):
            image = images[k]
            x[image.owner] += x[image.slot]
            y[image.owner] += y[image.slot]
            z[image.owner] += z[image.slot]

    cdef void refresh_values(self, double* values) noexcept nogil:
        self.values = values
        self.atoms.team.run(<Task>PeriodicImages.refresh_values_chunk, <void*>self, self.atoms.chunks())

    cdef void refresh_values_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef const Image* images = self.images[chunk].data()
        cdef double* values = self.values
        cdef size_t k
        for k in range(self.images[chunk].size()):
            values[images[k].slot] = values[images[k].owner]

    cdef void return_values(self, double* values) noexcept nogil:
        self.values = values
        self.atoms.team.run(<Task>PeriodicImages.return_values_chunk, <void*>self, self.atoms.chunks())

    cdef void return_values_chunk(self, int chunk, int _thread) noexcept nogil:
        cdef const Image* images = self.images[chunk].data()
        cdef double* values = self.values
        cdef size_t k
        for k in range(self.images[chunk].size()):
            values[images[k].owner] += values[images[k].slot]
