"""Rows of numbers as text, fast enough that writing a frame costs about as much as a few steps."""

from libc.math cimport fabs
from libc.stdio cimport snprintf
from libc.string cimport memcpy, memset
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from *:
    """
    #include <charconv>
    #include <cstdio>
    static int write_shortest(char* out, double value) {
    #ifdef __cpp_lib_to_chars
        return std::to_chars(out, out + 32, value).ptr - out;
    #else
        return std::snprintf(out, 32, "%.17g", value);
    #endif
    }
    """
    int write_shortest(char* out, double value) nogil


cdef enum:
    FIXED_WIDTH = 15
    EXACT_WIDTH = 24
    LONGEST = 32


cdef inline char* write_fixed(char* out, double value) noexcept nogil:
    """As printf's ' %14.8f'."""
    if not fabs(value) < 9999:
        return out + snprintf(out, LONGEST, b" %.8f" if fabs(value) < 1e15 else b" %.15e", value)
    cdef unsigned long scaled = <long>(fabs(value) * 1e8 + 0.5)
    cdef unsigned whole = scaled // 100000000, low = scaled % 10000, high = scaled // 10000 % 10000
    cdef char* digit = out + FIXED_WIDTH - 9
    cdef int k
    memset(out, c" ", 8)
    for k in range(4):
        digit[8 - k], digit[4 - k] = c"0" + low % 10, c"0" + high % 10
        low, high = low // 10, high // 10
    digit[0] = c"."
    while True:
        digit -= 1
        digit[0], whole = c"0" + whole % 10, whole // 10
        if whole == 0:
            break
    if value < 0 and scaled > 0:
        (digit - 1)[0] = c"-"
    return out + FIXED_WIDTH


cdef inline char* write_exact(char* out, double value) noexcept nogil:
    """The fewest digits that read back as the same double."""
    cdef char[LONGEST] digits
    cdef int length = write_shortest(digits, value), spaces = max(1, EXACT_WIDTH - length)
    memset(out, c" ", spaces)
    memcpy(out + spaces, digits, length)
    return out + spaces + length


def format_rows(const int[::1] kinds, vector[string] starts, const double[:, ::1] values, vector[string] ends,
                int rounded):
    """One row for each kind: starts[kind], the row's values, ends[kind]. The first `rounded` have 8 decimals."""
    cdef size_t longest = 0, kind
    cdef Py_ssize_t row, column
    if kinds.shape[0] != values.shape[0]:
        raise ValueError("there must be one kind for each row")
    for kind in range(starts.size()):
        longest = max(longest, starts[kind].size() + ends[kind].size())
    cdef bytearray text = bytearray(values.shape[0] * (longest + LONGEST * values.shape[1]) + 1)
    cdef char* first = text
    cdef char* out = first
    for row in range(values.shape[0]):
        kind = kinds[row]
        memcpy(out, starts[kind].data(), starts[kind].size())
        out += starts[kind].size()
        for column in range(values.shape[1]):
            out = write_fixed(out, values[row, column]) if column < rounded else write_exact(out, values[row, column])
        memcpy(out, ends[kind].data(), ends[kind].size())
        out += ends[kind].size()
    return first[:out - first]
