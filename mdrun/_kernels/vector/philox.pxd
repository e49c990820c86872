"""Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11).

The key is the seed and the counter is (atom, purpose, step), so a number never depends on which thread
draws it or on what was drawn before.
"""

from libc.stdint cimport uint32_t, uint64_t

from .simd cimport Vec, Vec3, Words, high_word, log, multiply_low, sqrt, turn, unit_interval, vec3


cdef struct Stream:
    uint64_t seed
    uint32_t purpose
    uint64_t step


cdef inline void uniform4(Stream stream, Words atoms, Vec* out) noexcept nogil:
    """Four numbers between 0 and 1 for each atom."""
    cdef Words a = atoms, b = Words(stream.purpose)
    cdef Words c = Words(<uint32_t>stream.step), d = Words(<uint32_t>(stream.step >> 32))
    cdef Words first, second
    cdef uint32_t key0 = <uint32_t>stream.seed, key1 = <uint32_t>(stream.seed >> 32)
    cdef int _round
    for _round in range(10):
        first, second = multiply_low(a, Words(0xD2511F53U)), multiply_low(c, Words(0xCD9E8D57U))
        a, b, c, d = high_word(second) ^ b ^ Words(key0), second, high_word(first) ^ d ^ Words(key1), first
        key0 += 0x9E3779B9U
        key1 += 0xBB67AE85U
    out[0], out[1], out[2], out[3] = unit_interval(a), unit_interval(b), unit_interval(c), unit_interval(d)


cdef inline Vec3 normal3(Vec* uniform) noexcept nogil:
    """Three standard normal numbers from four uniform ones, by the Box-Muller transform."""
    cdef Vec first = sqrt(log(uniform[0]) * -2), second = sqrt(log(uniform[2]) * -2)
    cdef Vec cosine, sine, third, unused
    turn(uniform[1] - 0.5, cosine, sine)
    turn(uniform[3] - 0.5, third, unused)
    return vec3(first * cosine, first * sine, second * third)
