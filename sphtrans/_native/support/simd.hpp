// Vectors as wide as the instruction set being compiled for, and the few operations on them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define INLINE inline __attribute__((always_inline))
// For a loop that does better with the registers to itself.
#define OUTLINE __attribute__((noinline))
#define INLINED __attribute__((always_inline))
// A loop of constant length, unrolled so that the arrays it indexes live in registers.
#define EACH(i, n) _Pragma("GCC unroll 32") for (int i = 0; i < (n); ++i)

namespace sphtrans {

using std::ptrdiff_t;
using std::size_t;

// Setting VECTOR_BYTES by hand runs another width's code on a CPU that lacks it, for checking.
#ifndef VECTOR_BYTES
#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif
#endif
#if VECTOR_BYTES == 64 || defined(__aarch64__)
constexpr int REGISTERS = 32;
#else
constexpr int REGISTERS = 16;
#endif

template <class Real, int N>
struct VectorOf {
  typedef Real type __attribute__((vector_size(N * sizeof(Real))));
};
template <class Real>
constexpr int LANES = VECTOR_BYTES / sizeof(Real);
template <class Real>
using Vector = typename VectorOf<Real, LANES<Real>>::type;
using Vec = Vector<double>;
constexpr int W = LANES<double>;

template <class T>
constexpr T round_up(T count, int step) {
  return (count + step - 1) / step * step;
}

template <class V, class Real>
INLINE V load_as(const Real* from) {
  V v;
  std::memcpy(&v, from, sizeof v);
  return v;
}
template <class Real>
INLINE Vector<Real> load(const Real* from) {
  return load_as<Vector<Real>>(from);
}
// Stores through a type that aliases only Real, so that pointers stay in registers.
template <class Real, class V>
INLINE void store(Real* to, V v) {
  typedef Real Unaligned __attribute__((vector_size(sizeof(V)), aligned(sizeof(Real))));
  *reinterpret_cast<Unaligned*>(to) = v;
}
// Keeps the compiler from loading a vector again for each of its uses.
template <class V>
INLINE V in_register(V v) {
#if defined(__AVX512F__)
  asm("" : "+v"(v));
#elif defined(__AVX2__) && VECTOR_BYTES == 32
  asm("" : "+x"(v));
#endif
  return v;
}
// W numbers of either precision, to and from a vector of doubles.
template <class Real>
INLINE Vec widen(const Real* from) {
  return __builtin_convertvector(load_as<typename VectorOf<Real, W>::type>(from), Vec);
}
template <class Real>
INLINE void narrow(Real* to, Vec v) {
  store(to, __builtin_convertvector(v, typename VectorOf<Real, W>::type));
}
template <class Real>
INLINE Vector<Real> splat(Real x) {
  return x - Vector<Real>{};
}

// a b + c, in one rounding where FUSED.
#if defined(__AVX512F__)
constexpr bool FUSED = true;
INLINE Vec madd(Vec a, Vec b, Vec c) { return _mm512_fmadd_pd(a, b, c); }
INLINE Vector<float> madd(Vector<float> a, Vector<float> b, Vector<float> c) {
  return _mm512_fmadd_ps(a, b, c);
}
#elif defined(__AVX2__) && VECTOR_BYTES == 32
constexpr bool FUSED = true;
INLINE Vec madd(Vec a, Vec b, Vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE Vector<float> madd(Vector<float> a, Vector<float> b, Vector<float> c) {
  return _mm256_fmadd_ps(a, b, c);
}
#elif defined(__aarch64__)
constexpr bool FUSED = true;
INLINE Vec madd(Vec a, Vec b, Vec c) { return vfmaq_f64(c, a, b); }
INLINE Vector<float> madd(Vector<float> a, Vector<float> b, Vector<float> c) {
  return vfmaq_f32(c, a, b);
}
#else
constexpr bool FUSED = false;
INLINE Vec madd(Vec a, Vec b, Vec c) { return a * b + c; }
INLINE Vector<float> madd(Vector<float> a, Vector<float> b, Vector<float> c) { return a * b + c; }
#endif
INLINE double madd(double a, double b, double c) { return FUSED ? std::fma(a, b, c) : a * b + c; }

// Four doubles, whatever the width of the vectors.
using Four = VectorOf<double, 4>::type;
#if VECTOR_BYTES != 32
INLINE Four madd(Four a, Four b, Four c) {
#ifdef __AVX512F__
  return _mm256_fmadd_pd(a, b, c);
#else
  return a * b + c;
#endif
}
#endif
#if VECTOR_BYTES != 16
using FourFloats = VectorOf<float, 4>::type;
INLINE FourFloats madd(FourFloats a, FourFloats b, FourFloats c) {
#ifdef __AVX2__
  return _mm_fmadd_ps(a, b, c);
#else
  return a * b + c;
#endif
}
#endif

// A constant, as the argument of a generic lambda.
template <int N>
using Constant = std::integral_constant<int, N>;

template <class Mask>
INLINE bool any(Mask mask) {
  int64_t found = 0;
  EACH(i, int(sizeof mask / sizeof mask[0])) found |= mask[i];
  return found;
}

// Gathers the bits of x − x, which is zero if x is finite and NaN if not.
template <class Real, class V = Vector<Real>>
struct FiniteCheck {
  using Bits = typename VectorOf<int64_t, sizeof(V) / 8>::type;
  Bits bits{};
  INLINE void take(V x) { bits |= Bits(x - x); }
  INLINE bool passed() const { return !any(bits); }
};

template <class Real>
bool all_finite(const Real* values, ptrdiff_t count) {
  constexpr int L = LANES<Real>;
  if (count < L) return std::all_of(values, values + count, [](Real x) { return x - x == 0; });
  FiniteCheck<Real> check;
  ptrdiff_t i = 0;
  for (; i + 4 * L <= count; i += 4 * L)
    EACH(v, 4) check.take(load(values + i + v * L));
  EACH(v, 4) check.take(load(values + std::min(i + v * L, count - L)));
  return check.passed();
}

INLINE Vec magnitude(Vec v) { return v < 0 ? -v : v; }
INLINE double total(Vec v) {
  double sum = v[0];
  EACH(i, W - 1) sum += v[i + 1];
  return sum;
}

// Lane i of the result is lane Rule::from(i) of a followed by b.
template <class Rule, class V, int... I>
INLINE V shuffled(V a, V b, std::integer_sequence<int, I...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Rule::from(I, sizeof...(I))...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){Rule::from(I, sizeof...(I))...});
#endif
}
template <class Rule, class V>
INLINE V shuffled(V a, V b) {
  return shuffled<Rule>(a, b, std::make_integer_sequence<int, sizeof(V) / sizeof(a[0])>{});
}

// Alternate runs of H lanes from a and b: the first of each two runs, or the second.
template <int H, bool Second>
struct Runs {
  static constexpr int from(int i, int lanes) {
    return (i & H ? lanes + i - H : i) + (Second ? H : 0);
  }
};

// Within each four lanes, the first two of a and b in turn, or the last two.
template <bool Second>
struct Unpack {
  static constexpr int from(int i, int lanes) {
    return i % 2 * lanes + i / 4 * 4 + i % 4 / 2 + 2 * Second;
  }
};

// Transposes each N by N square in N vectors, whose entries are `Unit` lanes wide.
template <int N, int Unit = 1, int H = 1, class V>
INLINE void transpose(V* v) {
  if constexpr (H == 1 && N >= 4 && Unit * sizeof(v[0][0]) == 4) {
    // Single lanes of float32 have no one instruction for Runs, but have for Unpack.
    EACH(g, N / 4) {
      V *u = v + 4 * g, low[2], high[2];
      EACH(i, 2) {
        low[i] = shuffled<Unpack<false>>(u[2 * i], u[2 * i + 1]);
        high[i] = shuffled<Unpack<true>>(u[2 * i], u[2 * i + 1]);
      }
      u[0] = shuffled<Runs<2, false>>(low[0], low[1]);
      u[1] = shuffled<Runs<2, true>>(low[0], low[1]);
      u[2] = shuffled<Runs<2, false>>(high[0], high[1]);
      u[3] = shuffled<Runs<2, true>>(high[0], high[1]);
    }
    transpose<N, Unit, 4>(v);
  } else if constexpr (H < N) {
    EACH(i, N)
      if (!(i & H)) {
        V a = v[i], b = v[i + H];
        v[i] = shuffled<Runs<H * Unit, false>>(a, b);
        v[i + H] = shuffled<Runs<H * Unit, true>>(a, b);
      }
    transpose<N, Unit, 2 * H>(v);
  }
}

// The sum of the lanes of each of N vectors.
template <int N, class Real>
INLINE void totals(const Vector<Real>* v, Real* out) {
  constexpr int L = LANES<Real>, G = std::min(N, L);
  using Part = typename VectorOf<Real, G>::type;
  EACH(g, N / G) {
    const Vector<Real>* u = v + g * G;
    auto fold = [](auto run, Vector<Real> a, Vector<Real> b) INLINED {
      if constexpr (run() == 1 && G == 4 && sizeof(Real) == 4)
        return shuffled<Unpack<false>>(a, b) + shuffled<Unpack<true>>(a, b);
      else
        return shuffled<Runs<run(), false>>(a, b) + shuffled<Runs<run(), true>>(a, b);
    };
    Vector<Real> sum = u[0];
    if constexpr (G >= 2) sum = fold(std::integral_constant<int, 1>{}, u[0], u[1]);
    if constexpr (G == 4)
      sum = fold(std::integral_constant<int, 2>{}, sum,
                 fold(std::integral_constant<int, 1>{}, u[2], u[3]));
    if constexpr (G == 1) {
      out[g] = total(sum);
    } else {
      Part parts[L / G];
      std::memcpy(parts, &sum, sizeof sum);
      EACH(i, L / G - 1) parts[0] += parts[i + 1];
      store(out + g * G, parts[0]);
    }
  }
}

// Writes C vectors, one for each column, as W rows of C numbers.
template <int C>
INLINE void store_rows(double* rows, const Vec* columns) {
  if constexpr (C == 1) {
    store(rows, columns[0]);
  } else {
    constexpr int G = std::min(C, W);
    EACH(g, C / G) {
      Vec v[G];
      EACH(i, G) v[i] = columns[g * G + i];
      transpose<G>(v);
      EACH(i, G) {
        typename VectorOf<double, G>::type parts[W / G];
        std::memcpy(parts, &v[i], sizeof parts);
        EACH(p, W / G) store(rows + (p * G + i) * C + g * G, parts[p]);
      }
    }
  }
}

// to = factor × from, for one row of C numbers.
template <int C>
INLINE void scale_row(double* to, const double* from, double factor) {
  if constexpr (C == 1) {
    *to = *from * factor;
  } else {
    constexpr int G = std::min(C, W);
    EACH(g, C / G)
      store(to + g * G, load_as<typename VectorOf<double, G>::type>(from + g * G) * factor);
  }
}

// Rows of this many columns fill whole vectors, and share each matrix entry widely enough that
// making it costs little.
constexpr int WIDE = 32;

// The number of columns to take next, when `left` remain.
constexpr int columns_for(size_t left) { return left > WIDE / 2 ? WIDE : left > 2 ? 4 : left; }

// Calls body with 1, 2, 4 or WIDE as a compile-time constant.
template <class Body>
INLINE void with_columns(int columns, Body body) {
  if (columns == WIDE) return body(std::integral_constant<int, WIDE>{});
  if (columns == 4) return body(std::integral_constant<int, 4>{});
  if (columns == 2) return body(std::integral_constant<int, 2>{});
  body(std::integral_constant<int, 1>{});
}

}  // namespace sphtrans
