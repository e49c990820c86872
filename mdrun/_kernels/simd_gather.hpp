// Lanes and tables. A place in a table is a whole number, held as a real.
#pragma once

#include "simd.hpp"

typedef int32_t Places __attribute__((vector_size(4 * WIDTH)));

// Each lane's place, counted in 32-bit words so that one permutation serves both precisions.
struct Keys {
    static constexpr int WORDS = sizeof(real) / 4;
    typedef int32_t Words __attribute__((vector_size(BYTES)));
    Words words;
};

INLINE Keys keys_of(Vec place) {
#ifdef MDRUN_MIXED
    return {__builtin_convertvector(place.lanes, Keys::Words)};
#else
    Ints first = (Ints((place + 0x1p52).lanes) & 0x3fffffff) << 1;
    return {Keys::Words(first | (first + 1) << 32)};
#endif
}

// row[key] in each lane. A short row stays in registers; its length is padded to a multiple of 2 WIDTH.
INLINE Vec lookup(const real* row, int length, Keys keys) {
#ifdef __AVX2__
    if (__builtin_expect(length <= 2 * WIDTH, 1)) {
        __m256 low = _mm256_permutevar8x32_ps(__m256(load(row).lanes), __m256i(keys.words));
        if (__builtin_expect(length <= WIDTH, 1)) return Reals(low);
        __m256 high = _mm256_permutevar8x32_ps(__m256(load(row + WIDTH).lanes), __m256i(keys.words));
        return Reals(_mm256_blendv_ps(low, high, __m256(keys.words << 28)));
    }
#endif
    (void)length;
    Reals values{};
    EACH_LANE values[lane] = row[uint32_t(keys.words[lane * Keys::WORDS]) / Keys::WORDS];
    return values;
}

// out[k] = table[place + k] in each lane, for k below 4.
INLINE void gather_four(const real* table, Vec place, Vec* out) {
    Places at = __builtin_convertvector(place.lanes, Places);
#ifdef __AVX2__
    auto both = [&](int lane, int k) {
        auto low = BY_PRECISION(_mm_loadu)(table + uint32_t(at[lane]) + k);
        auto high = BY_PRECISION(_mm_loadu)(table + uint32_t(at[lane + WIDTH / 2]) + k);
#ifdef MDRUN_MIXED
        return _mm256_set_m128(high, low);
#else
        return _mm256_set_m128d(high, low);
#endif
    };
#ifdef MDRUN_MIXED
    Reals a = both(0, 0), b = both(1, 0), c = both(2, 0), d = both(3, 0);
    Reals ab = _mm256_unpacklo_ps(a, b), cd = _mm256_unpacklo_ps(c, d);
    out[0] = _mm256_shuffle_ps(ab, cd, 0x44), out[1] = _mm256_shuffle_ps(ab, cd, 0xee);
    ab = _mm256_unpackhi_ps(a, b), cd = _mm256_unpackhi_ps(c, d);
    out[2] = _mm256_shuffle_ps(ab, cd, 0x44), out[3] = _mm256_shuffle_ps(ab, cd, 0xee);
#else
    Reals a = both(0, 0), b = both(1, 0), c = both(0, 2), d = both(1, 2);
    out[0] = _mm256_unpacklo_pd(a, b), out[1] = _mm256_unpackhi_pd(a, b);
    out[2] = _mm256_unpacklo_pd(c, d), out[3] = _mm256_unpackhi_pd(c, d);
#endif
#else
    _Pragma("GCC unroll 4") for (int k = 0; k < 4; k++) {
        Reals values{};
        EACH_LANE values[lane] = table[at[lane] + k];
        out[k] = values;
    }
#endif
}
