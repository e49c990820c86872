"""Storage and threads, as Cython sees them."""

cdef extern from "array.hpp" nogil:
    cdef cppclass Array[T]:
        T* data()
        size_t size()
        T& operator[](size_t index)
        void resize(size_t count)
        void assign_zeros(size_t count)
        void push_back(const T& item)
        void swap(Array[T]& other)

    cdef cppclass Field:
        double* operator[](int axis)
        void resize(size_t count)
        void assign_zeros(size_t count)
        void swap(Field& other)


cdef extern from "team.hpp" nogil:
    # A method `cdef void name(self, int index, int thread) noexcept nogil` serves as a task.
    ctypedef void (*Task)(void* owner, int index, int thread) noexcept nogil
    ctypedef void (*Call)(void* owner) noexcept nogil

    cdef cppclass Team:
        Team(int threads) except +
        int size()
        void run(Task task, void* owner, int count)

    double clock_seconds()
    # Python enters code that allocates through this, which turns a failure into MemoryError.
    void call_guarded(Call method, void* owner) except +
