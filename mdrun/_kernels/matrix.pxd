"""3 × 3 matrices. Vectors are rows, so a deformation takes x to x M."""

cdef struct Matrix:
    double m[3][3]


cdef inline Matrix diagonal(double value) noexcept nogil:
    cdef Matrix result
    cdef int k
    for k in range(9):
        result.m[k // 3][k % 3] = value if k % 4 == 0 else 0
    return result


cdef inline Matrix symmetric(const double* values) noexcept nogil:
    """From xx, yy, zz, yz, xz, xy."""
    cdef Matrix result
    cdef int a, b
    for a in range(3):
        for b in range(3):
            result.m[a][b] = values[a if a == b else 6 - a - b]
    return result


cdef inline Matrix plus(Matrix a, double factor, Matrix b) noexcept nogil:
    """a + factor b"""
    cdef int k
    for k in range(9):
        a.m[k // 3][k % 3] += factor * b.m[k // 3][k % 3]
    return a


cdef inline Matrix product(Matrix a, Matrix b) noexcept nogil:
    cdef Matrix result
    cdef int i, j
    for i in range(3):
        for j in range(3):
            result.m[i][j] = a.m[i][0] * b.m[0][j] + a.m[i][1] * b.m[1][j] + a.m[i][2] * b.m[2][j]
    return result


cdef inline Matrix transposed(Matrix a) noexcept nogil:
    cdef Matrix result
    cdef int k
    for k in range(9):
        result.m[k // 3][k % 3] = a.m[k % 3][k // 3]
    return result


cdef inline double trace(Matrix a) noexcept nogil:
    return a.m[0][0] + a.m[1][1] + a.m[2][2]


cdef inline double contract(Matrix a, Matrix b) noexcept nogil:
    """The sum of the products of like elements."""
    return trace(product(a, transposed(b)))


cdef inline double dot3(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline Matrix cofactors(Matrix a) noexcept nogil:
    """Each row is the cross product of the other two."""
    cdef Matrix result
    cdef int i, j
    for i in range(3):
        for j in range(3):
            result.m[i][j] = (a.m[(i + 1) % 3][(j + 1) % 3] * a.m[(i + 2) % 3][(j + 2) % 3]
                              - a.m[(i + 1) % 3][(j + 2) % 3] * a.m[(i + 2) % 3][(j + 1) % 3])
    return result


cdef inline double determinant(Matrix a) noexcept nogil:
    cdef Matrix crossed = cofactors(a)
    return dot3(a.m[0], crossed.m[0])


cdef inline Matrix exponential(Matrix rate, double time) noexcept nogil:
    """exp(rate time), to round-off for strains of up to 10 %."""
    cdef Matrix result = diagonal(1)
    cdef int order
    for order in range(9, 0, -1):
        result = plus(diagonal(1), time / order, product(rate, result))
    return result
