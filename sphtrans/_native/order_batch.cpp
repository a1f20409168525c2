// An order by the recurrence at the rings, for many fields: a tile of the functions P is made once
// in float64, and multiplied with every field in the fields' own precision.
#include "orders.hpp"

namespace sphtrans {
namespace {

// Makes P_{m+2k} and P_{m+2k+1}/x from the recurrence's p_k and p_{k−1}.
template <class Real>
class Functions {
 public:
  Functions(const Recurrence& r, const OrderData<Real>& data)
      : r_(r), walk_(r, data.scratch.tree.recurrence), factors_(data.scratch.terms.get(3 * r.even_rows)) {
    const double* epsilon = data.couplings();
    for (int k = 0; k < r.even_rows; ++k) {
      factors_[3 * k] = epsilon[2 * k + 1] * r.scale[k];
      factors_[3 * k + 1] = k ? epsilon[2 * k] * r.scale[k - 1] : 0;
      factors_[3 * k + 2] = r.scale[k];
    }
  }

  // Rows [begin, end) of one block, each `stride` after the last.
  INLINE void fill(int block, int begin, int end, BlockState& state, Real* even, Real* odd, ptrdiff_t stride) const {
    int first = block < r_.blocks ? std::min(r_.first_row(block), end) : end;
    for (int k = begin; k < first; ++k) EACH(v, BLOCK_VECTORS) {
        narrow(even + (k - begin) * stride + v * W, Vec{});
        narrow(odd + (k - begin) * stride + v * W, Vec{});
      }
    if (first == end) return;
    const double* factors = factors_;
    walk_.run(block, begin, end, state, [=](ptrdiff_t k, const Vec* now, const Vec* before) INLINED {
      EACH(v, BLOCK_VECTORS) {
        narrow(even + (k - begin) * stride + v * W, madd(splat(factors[3 * k]), now[v], madd(splat(factors[3 * k + 1]), before[v], floor())) - floor());
        narrow(odd + (k - begin) * stride + v * W, madd(splat(factors[3 * k + 2]), now[v], floor()) - floor());
      }
    });
  }

 private:
  // Adding and removing this turns values below 1e-22 into 0, where float32 would be subnormal and slow.
  static INLINE Vec floor() { return splat(std::is_same_v<Real, float> ? 0x1p-20 : -0.0); }

  const Recurrence& r_;
  Walk walk_;
  double* factors_;
};

struct Batch {
  std::shared_ptr<Recurrence> r;

  // Synthesis: lanes are rings. A panel of them meets FIELDS fields at a time, ROWS rows a pass.
  static constexpr int FIELDS = 3, ROWS = 8192 / (BLOCK_VECTORS * VECTOR_BYTES);

  template <int F, class Real>
  static INLINE void multiply_panel(const Real* functions, int rows, const Real* coeffs, ptrdiff_t stride, Vector<Real>* sums, bool fresh) {
    constexpr int L = LANES<Real>;
    Vector<Real> s[2 * F][BLOCK_VECTORS] = {};
    if (!fresh) EACH(c, 2 * F) EACH(v, BLOCK_VECTORS) s[c][v] = sums[c * BLOCK_VECTORS + v];
    _Pragma("GCC unroll 2") for (ptrdiff_t k = 0; k < rows; ++k) {
      Vector<Real> p[BLOCK_VECTORS];
      EACH(v, BLOCK_VECTORS) p[v] = load(functions + (k * BLOCK_VECTORS + v) * L);
      EACH(c, 2 * F) {
        Vector<Real> a = splat(coeffs[c / 2 * stride + 4 * k + c % 2]);
        EACH(v, BLOCK_VECTORS) s[c][v] = madd(a, p[v], s[c][v]);
      }
    }
    EACH(c, 2 * F) EACH(v, BLOCK_VECTORS) sums[c * BLOCK_VECTORS + v] = s[c][v];
  }

  template <class Real>
  void synthesize(const OrderData<Real>& data) const {
    constexpr int L = LANES<Real>, PANEL = BLOCK_VECTORS * L, BLOCKS = PANEL / BLOCK, SUMS = 2 * BLOCK_VECTORS;
    const int fields = data.modes.fields;
    Functions<Real> functions(*r, data);
    Real* tile = data.scratch.functions.template get<Real>(2 * ROWS * PANEL);
    auto* sums = data.scratch.sums.template get<Vector<Real>>(2 * fields * SUMS);
    int pair = 0;
    for (; pair < r->blocks * BLOCK; pair += PANEL) {
      BlockState states[BLOCKS] = {};
      int first = r->even_rows;
      for (int b = pair / BLOCK; b < std::min(pair / BLOCK + BLOCKS, r->blocks); ++b) first = std::min(first, r->first_row(b));
      for (int begin = first; begin < r->even_rows; begin += ROWS) {
        int end = std::min(begin + ROWS, r->even_rows);
        EACH(b, BLOCKS) functions.fill(pair / BLOCK + b, begin, end, states[b], tile + b * BLOCK, tile + ROWS * PANEL + b * BLOCK, PANEL);
        for (int field = 0, count; field < fields; field += count) {
          count = fields - field == 4 ? 2 : std::min(FIELDS, fields - field);
          if (end == r->even_rows)
            for (int f = 0; f < count; ++f) data.modes.slice(field + f, 0).template prefetch<1>(pair, PANEL);
          for (int parity = 0; parity < 2; ++parity) {
            int rows = std::min(end, (data.degrees() + 1 - parity) / 2) - begin;
            const Real *p = tile + parity * ROWS * PANEL, *a = data.coeffs + field * data.coeff_stride + 4 * begin + 2 * parity;
            auto* s = sums + (parity * fields + field) * SUMS;
            if (count == 3) multiply_panel<3>(p, rows, a, data.coeff_stride, s, begin == first);
            if (count == 2) multiply_panel<2>(p, rows, a, data.coeff_stride, s, begin == first);
            if (count == 1) multiply_panel<1>(p, rows, a, data.coeff_stride, s, begin == first);
          }
        }
      }
      EACH(v, BLOCK_VECTORS) {
        Real sine[L];
        EACH(i, L / W) narrow(sine + i * W, load(&data.geometry.sine[pair + v * L + i * W]));
        for (int field = 0; field < fields; ++field) EACH(part, 4) {
            Vector<Real> sum = sums[(part / 2 * fields + field) * SUMS + part % 2 * BLOCK_VECTORS + v];
            store(data.modes.slice(field, 0).at(pair + v * L, part), part < 2 ? sum : sum * load(sine));
          }
      }
    }
    for (int field = 0; field < fields; ++field) data.modes.slice(field, 0).clear_from(pair);
  }

  // Analysis: dot products along a stretch of rings, DOT_ROWS rows by two fields at a time.
  static constexpr int DOT_ROWS = REGISTERS == 32 ? 6 : 3, PASS_ROWS = 24, STRETCH_BYTES = 2048;

  template <class Real>
  static INLINE void dot_products(const Real* functions, ptrdiff_t stride, const Real* values, int pairs, Real* out) {
    constexpr int L = LANES<Real>;
    Vector<Real> s[DOT_ROWS][4] = {};
    for (ptrdiff_t j = 0; j < pairs; j += L) {
      Vector<Real> p[DOT_ROWS];
      EACH(k, DOT_ROWS) p[k] = load(functions + k * stride + j);
      EACH(c, 4) {
        Vector<Real> g = load(values + 4 * j + c * L);
        IN_REGISTER(g);
        EACH(k, DOT_ROWS) s[k][c] = madd(g, p[k], s[k][c]);
      }
    }
    EACH(k, DOT_ROWS) totals<4>(s[k], out + 4 * k);
  }

  template <class Real>
  void analyze(const OrderData<Real>& data) const {
    constexpr int L = LANES<Real>, STRETCH = STRETCH_BYTES / sizeof(Real), STRIDE = STRETCH + TILE<Real>;
    using Complex = typename VectorOf<Real, 2>::type;
    const int fields = data.modes.fields, couples = (fields + 1) / 2, degrees = data.degrees();
    Functions<Real> functions(*r, data);
    Real* tile = data.scratch.functions.template get<Real>(2 * PASS_ROWS * STRIDE);
    Real* packed = data.scratch.packed.template get<Real>(2 * couples * 4 * STRETCH);  // (couple, parity, ring vector, 4, L)
    for (int field = 0; field < fields; ++field) std::fill_n(data.coeffs + field * data.coeff_stride, 2 * degrees, Real(0));

    for (int start = 0; start < r->blocks * BLOCK; start += STRETCH) {
      const int first_block = start / BLOCK, blocks = std::min(STRETCH / BLOCK, r->blocks - first_block);
      for (int field = 0; field < 2 * couples; ++field) {
        const Modes<Real> modes = data.modes.slice(std::min(field, fields - 1), 0);
        for (int j = 0; j < blocks * BLOCK; j += L) {
          Real sine[L];
          EACH(i, L / W) narrow(sine + i * W, load(&data.geometry.sine[start + j + i * W]));
          EACH(part, 4) {
            Vector<Real> value = load(modes.at(start + j, part));
            store(packed + (field / 2 * 2 + part / 2) * 4 * STRETCH + 4 * j + (field % 2 * 2 + part % 2) * L, part < 2 ? value : value * load(sine));
          }
        }
      }
      // The rings of this stretch that matter in some row before `row`.
      auto reach = [&](int row) {
        int count = blocks;
        while (count && r->first_row(first_block + count - 1) >= row) --count;
        return round_up(count * BLOCK, L);
      };
      BlockState states[STRETCH / BLOCK] = {};
      for (int begin = 0; begin < r->even_rows; begin += PASS_ROWS) {
        const int end = std::min(begin + PASS_ROWS, r->even_rows);
        int pairs[PASS_ROWS / DOT_ROWS];
        EACH(i, PASS_ROWS / DOT_ROWS) pairs[i] = reach(std::min(begin + (i + 1) * DOT_ROWS, end));
        for (int b = 0; b * BLOCK < pairs[PASS_ROWS / DOT_ROWS - 1]; ++b)
          functions.fill(first_block + b, begin, end, states[b], tile + b * BLOCK, tile + PASS_ROWS * STRIDE + b * BLOCK, STRIDE);
        for (int parity = 0; parity < 2; ++parity)
          for (int couple = 0; couple < couples; ++couple) {
            const int rows = std::min(end, (degrees + 1 - parity) / 2) - begin;
            Real* a = data.coeffs + 2 * couple * data.coeff_stride + 4 * begin + 2 * parity;
            for (int k = 0; k < rows; k += DOT_ROWS) {
              if (!pairs[k / DOT_ROWS]) continue;
              Real out[4 * DOT_ROWS];
              dot_products(tile + (parity * PASS_ROWS + k) * STRIDE, STRIDE, packed + (2 * couple + parity) * 4 * STRETCH, pairs[k / DOT_ROWS], out);
              EACH(i, DOT_ROWS) EACH(f, 2) if (k + i < rows && 2 * couple + f < fields) {
                Real* to = a + f * data.coeff_stride + 4 * (k + i);
                store(to, load_as<Complex>(to) + load_as<Complex>(out + 4 * i + 2 * f));
              }
            }
          }
      }
    }
  }
};

}  // namespace

static Binding batch_binding([](nb::module_& module) {
  module.def("batch_operator", [](std::shared_ptr<Recurrence> r) { return as_operator(Batch{r}); });
});

}  // namespace sphtrans
