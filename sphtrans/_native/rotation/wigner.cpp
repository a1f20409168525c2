#include "rotation/wigner.hpp"

#include "support/buffer.hpp"
#include "support/simd.hpp"

namespace sphtrans::wigner {

// A tile is the eigenvectors k, k + 2, …, one in each lane of this many vectors.
constexpr int TILE_VECTORS = 4, TILE = TILE_VECTORS * W;

// The eigenvectors of one degree, as v[m] = scale[m] w[m] times a factor for each lane. The scales
// leave one product in the recurrence: w[m−1] = k slope[m] w[m] − w[m+1].
class Eigenvectors {
 public:
  explicit Eigenvectors(int lmax)
      : central_(lmax + 2, 1),
        coupling_(lmax + 2),
        scale_(lmax + 2),
        slope_(lmax + 2),
        edge_(lmax + 2 + TILE),
        table_((lmax + 2) * TILE) {
    for (int n = 1; n <= lmax + 1; ++n) central_[n] = central_[n - 1] * (n - 0.5) / n;
  }

  void start_degree(int l) {
    l_ = l;
    // Roots and quotients have loops of their own, which the compiler can do a vector at a time.
    double *__restrict e = coupling_.data(), *__restrict scale = scale_.data(),
                       *__restrict slope = slope_.data();
    for (int m = 0; m < l; ++m) e[m] = std::sqrt(coupling_squared(l, m));
    for (int m = 1; m < l; ++m) scale[m + 1] = e[m - 1] / e[m];
    scale[0] = scale[1] = 1;
    double before = 1, now = 1;
    for (int m = 2; m <= l; ++m) scale[m] = now = std::exchange(before, now) * scale[m];
    for (int m = 1; m <= l; ++m) slope[m] = 2 * scale[m] / (e[m - 1] * scale[m - 1]);
    // Outside the circle m² + k² = l², v falls as Airy's function: below 1e-17 at this radius.
    radius_ = l + 4 + 7.7 * std::cbrt(l);
  }

  double scale(int m) const { return scale_[m]; }
  const double* table() { return table_.data(); }

  // Fills the rows of the tile that starts at k, and returns how many there are. The recurrence
  // runs inwards from where v is negligible. It grows that way, so its start is soon forgotten.
  int fill(int k) {
    int top = std::min<double>(l_, std::sqrt(radius_ * radius_ - double(k) * k));
    double eigenvalues[TILE], *table = table_.data();
    for (int i = 0; i < TILE; ++i) eigenvalues[i] = k + 2 * i <= l_ ? k + 2 * i : 0;
    Vec ks[TILE_VECTORS], w[TILE_VECTORS], above[TILE_VECTORS] = {};
    EACH(v, TILE_VECTORS) ks[v] = load(eigenvalues + v * W), w[v] = splat(1.0);
    const double* slope = slope_.data();
#pragma GCC unroll 2
    for (int m = top; m > 0; --m)
      EACH(v, TILE_VECTORS) {
        store(table + m * TILE + v * W, w[v]);
        Vec below = madd(ks[v] * slope[m], w[v], -above[v]);
        above[v] = w[v], w[v] = below;
      }
    EACH(v, TILE_VECTORS) store(table + v * W, w[v]);
    return top + 1;
  }

  // Prepares the eigenvectors k with l + k of this parity, whose entries at m = `odd` are known.
  void start_parity(int odd) {
    const int l = l_, first = (l + odd) % 2, count = (l - first) / 2 + 1;
    const double *above = &central_[(l + first + odd) / 2],
                 *below = &central_[(l - first - odd) / 2];
    double* __restrict edge = edge_.data();
    for (int i = 0; i < count; ++i) edge[i] = above[i] * below[-i];
    if (odd)
      for (int i = 0; i < count; ++i)
        edge[i] *= coupling_squared(l, first + 2 * i) / coupling_squared(l, 0);
    for (int i = 0; i < count; ++i) edge[i] = std::sqrt(edge[i]);
    std::fill_n(edge + count, TILE, 0);
  }

  // The factors that make the lanes of the tile unit vectors, or zero past the last one.
  Vec norms(int k, int v) const {
    const Vec entry = load(&table_[(l_ + k) % 2 * TILE + v * W]),
              edge = load(&edge_[k / 2 + v * W]);
    return edge > 0 ? edge / entry : Vec{};
  }

 private:
  static double coupling_squared(int l, int m) { return double(l - m) * (l + m + 1); }

  int l_ = 0;
  double radius_ = 0;
  std::vector<double> central_;  // (2n choose n) / 4ⁿ
  std::vector<double> coupling_, scale_, slope_;
  std::vector<double> edge_;  // each unit eigenvector at m = 0 or 1
  Buffer<double> table_;
};

// sums[p] = Σ w[m] x[m] over the m of parity p.
static void project(const double* table, int rows, const double* x, double (*sums)[TILE]) {
  Vec even[TILE_VECTORS] = {}, odd[TILE_VECTORS] = {};
  for (int m = 0; m + 1 < rows; m += 2)
    EACH(v, TILE_VECTORS) {
      even[v] = madd(splat(x[m]), load(table + m * TILE + v * W), even[v]);
      odd[v] = madd(splat(x[m + 1]), load(table + (m + 1) * TILE + v * W), odd[v]);
    }
  EACH(v, TILE_VECTORS) {
    if (rows % 2) even[v] += x[rows - 1] * load(table + (rows - 1) * TILE + v * W);
    store(sums[0] + v * W, even[v]), store(sums[1] + v * W, odd[v]);
  }
}

// The transpose of `project`, which adds to a vector for each m and leaves its lanes unsummed.
static void expand(const double* table, int rows, const double (*sums)[TILE], double* x) {
  Vec factors[2][TILE_VECTORS];
  EACH(p, 2)
    EACH(v, TILE_VECTORS) factors[p][v] = load(sums[p] + v * W);
  auto add = [&](int m, const Vec* factor) INLINED {
    Vec sum = load(x + m * W);
    EACH(v, TILE_VECTORS) sum = madd(factor[v], load(table + m * TILE + v * W), sum);
    store(x + m * W, sum);
  };
  for (int m = 0; m + 1 < rows; m += 2) add(m, factors[0]), add(m + 1, factors[1]);
  if (rows % 2) add(rows - 1, factors[0]);
}

static Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// e^{−ikθ} for the k of one parity, padded by a tile. It is doubled for −k.
struct Turns {
  std::vector<double> cosine, sine;
  Turns(const Complex* turn, int count, int parity) : cosine(count / 2 + 1 + TILE), sine(cosine) {
    for (int k = parity; k < count; k += 2)
      cosine[k / 2] = (k ? 2 : 1) * turn[k].real(), sine[k / 2] = (k ? 2 : 1) * turn[k].imag();
  }
};

// Adds Σ v[k] e^{−ikθ} v[k]ᵀ x over the eigenvectors of one tile, for each field's x.
static void turn_tile(Eigenvectors& vectors, int l, int k, const Turns& turns,
                      Matrix<const double> given, Matrix<double> lanes) {
  int rows = vectors.fill(k), real = (l + k) % 2;
  Vec norms[TILE_VECTORS];
  EACH(v, TILE_VECTORS) norms[v] = vectors.norms(k, v);
  double sums[2][TILE];
  for (size_t field = 0; field < given.rows; ++field) {
    project(vectors.table(), rows, &given(field, 0), sums);
    EACH(v, TILE_VECTORS) {
      double *const re = sums[real] + v * W, *const im = sums[1 - real] + v * W;
      const Vec x = load(re) * norms[v], y = load(im) * norms[v],
                c = load(&turns.cosine[k / 2 + v * W]), s = load(&turns.sine[k / 2 + v * W]);
      store(re, madd(x, c, -(y * s)) * norms[v]), store(im, madd(x, s, y * c) * norms[v]);
    }
    expand(vectors.table(), rows, sums, &lanes(field, 0));
  }
}

void rotate_degrees(int begin, int end, Matrix<const Complex> turns, Matrix<Complex> coeffs) {
  size_t degrees = turns.columns, fields = coeffs.rows, length = end;
  require(turns.rows == 3 && coeffs.columns == degrees * (degrees + 1) / 2, "coeffs fit no turns");
  require(0 <= begin && begin < end && length <= degrees, "the degrees are out of range");
  auto index = [=](size_t l, size_t m) { return m * (2 * degrees - 1 - m) / 2 + l; };
  Eigenvectors vectors(end - 1);
  const Turns middle[2] = {{&turns(1, 0), end, 0}, {&turns(1, 0), end, 1}};
  Buffer<double> lanes(fields * length * W), both(2 * fields * length + 1);
  // Half p is what the eigenvectors with l + k of parity p meet.
  Matrix<double> halves[2] = {{&both[0], fields, length}, {&both[fields * length], fields, length}};

  for (int l = std::max(begin, 1); l < end; ++l) {
    vectors.start_degree(l);
    for (size_t field = 0; field < fields; ++field)
      for (int m = 0; m <= l; ++m) {
        Complex a = times(coeffs(field, index(l, m)), turns(0, m)) * vectors.scale(m);
        halves[m % 2](field, m) = m ? 2 * a.real() : a.real();
        halves[1 - m % 2](field, m) = m ? 2 * a.imag() : 0;
      }
    for (int parity = 0; parity < 2; ++parity) {
      vectors.start_parity(parity);
      for (int k = (l + parity) % 2; k <= l; k += 2 * TILE)
        turn_tile(vectors, l, k, middle[k % 2], {halves[parity].data(), fields, length},
                  {lanes.data(), fields, length * W});
      for (size_t field = 0; field < fields; ++field)
        for (int m = 0; m <= l; ++m) {
          double* sum = &lanes[(field * length + m) * W];
          halves[parity](field, m) = total(load(sum));
          store(sum, Vec{});
        }
    }
    for (size_t field = 0; field < fields; ++field)
      for (int m = 0; m <= l; ++m) {
        Complex b(halves[m % 2](field, m), m ? halves[1 - m % 2](field, m) : 0);
        coeffs(field, index(l, m)) = times(b * vectors.scale(m), turns(2, m));
      }
  }
}

}  // namespace sphtrans::wigner
