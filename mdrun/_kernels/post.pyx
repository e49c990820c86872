"""Buffers of items for other ranks. The messages go through Python, so that no kernel links to an MPI."""

from libc.stdint cimport uintptr_t


cdef class Post:
    def __init__(self, world):
        self.world = world
        self.counts.resize(world.size)

    cdef void address(self, vector[Array[Image]]& images, const Shift* shifts, size_t item_bytes) noexcept nogil:
        """Set each image's `slot` to its place in `outgoing`. Without a table, its `shift` is the rank."""
        cdef Array[int] next_place
        cdef Image* image
        cdef size_t chunk, k
        cdef int rank, total = 0
        self.counts.assign_zeros(self.counts.size())
        for chunk in range(images.size()):
            for k in range(images[chunk].size()):
                self.counts[rank_of(&images[chunk][k], shifts)] += 1
        for rank in range(<int>self.counts.size()):
            next_place.push_back(total)
            total += self.counts[rank]
        for chunk in range(images.size()):
            for k in range(images[chunk].size()):
                image = &images[chunk][k]
                image.slot = next_place[rank_of(image, shifts)]
                next_place[rank_of(image, shifts)] += 1
        self.close()
        self.connect(item_bytes)

    cdef void connect(self, size_t item_bytes) noexcept with gil:
        try:
            self.route = self.world.route(<int[:self.counts.size()]>self.counts.data(), item_bytes)
            self.arriving = self.route.arriving
            self.outgoing = <char*><uintptr_t>self.route.outgoing.ctypes.data
            self.incoming = <char*><uintptr_t>self.route.incoming.ctypes.data
        except Exception as error:
            self.world.abandon(error)

    cdef void carry(self, size_t item_bytes, bint back) noexcept with gil:
        """From `outgoing` to the other ranks' `incoming`, or back."""
        try:
            self.route.carry(item_bytes, back)
        except Exception as error:
            self.world.abandon(error)

    cdef void close(self) noexcept with gil:
        self.route = None


cdef inline int rank_of(const Image* image, const Shift* shifts) noexcept nogil:
    return shifts[image.shift].rank if shifts else image.shift
