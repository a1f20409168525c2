// A diagonal plus a matrix of low rank, applied across the ring pairs of some of the modes:
//
//     y = before × x,      x = after × (diagonal × y + Σ(r) left[r] (right[r] · y)).
//
// Vectors are padded to whole tiles, and the rank to a multiple of RANK_STEP, with zeros.
#include "buffer.hpp"
#include "modes.hpp"

namespace sphtrans {
namespace {

// Four columns (two orders, real and imaginary) by three rows fill the 16 registers of AVX2.
constexpr int RANK_STEP = 3;

// Changes the even (half 0) or odd (half 1) parts of the orders first, first + 2, … below stop.
template <class Real>
void update_modes(nb::ndarray<Real, nb::ndim<5>, nb::device::cpu> array, int half, int first,
                  int stop, In<Real> before, In<Real> after, In<Real> diagonal, In<Real, 2> left,
                  In<Real, 2> right) {
  constexpr int L = LANES<Real>, T = TILE<Real>;
  using V = Vector<Real>;
  require((array.shape(2) == 1 || array.stride(2) == 4 * T) && array.stride(3) == T &&
              array.stride(4) == 1,
          "a tile must be contiguous");
  const Modes<Real> all{Out<Real, 5>(array), stop};
  const int n = diagonal.size(), rank = left.shape(0);
  require(first >= 0 && (half == 0 || half == 1) && n % T == 0 && n <= all.pairs &&
              rank % RANK_STEP == 0,
          "bad range or padding");
  require(int(before.size()) == n && int(after.size()) == n && int(left.shape(1)) == n &&
              int(right.shape(0)) == rank && int(right.shape(1)) == n,
          "the factors differ in shape");
  const Real *const pre = before.data(), *const post = after.data(), *const scale = diagonal.data();
  Buffer<Real> columns(4 * n), products(4 * rank);
  Real* const y = columns.data();

  for (int field = 0; field < all.fields; ++field)
    for (int m = first; m < stop; m += 4) {
      const Modes<Real> modes = all.slice(field, m);
      const int second = m + 2 < stop ? 8 * T : 0;  // a lone last order is done twice
      const int offsets[4] = {0, T, second, second + T};
      for (int j = 0; j < n; j += L) {
        const Real* x = modes.at(j, 2 * half);
        EACH(c, 4) store(y + 4 * j + c * L, load(pre + j) * load(x + offsets[c]));
      }

      int ahead = m + 6 < stop ? 0 : n;
      for (int r = 0; r < rank; r += RANK_STEP) {
        for (; ahead < n * (r + RANK_STEP) / rank; ahead += T)
          EACH(c, 4) __builtin_prefetch(modes.at(ahead, 2 * half) + 16 * T + offsets[c], 1, 2);
        const Real* rows = right.data() + ptrdiff_t(r) * n;
        V sums[RANK_STEP][4] = {};
        for (int j = 0; j < n; j += L) {
          V row[RANK_STEP];
          EACH(i, RANK_STEP) row[i] = load(rows + i * n + j);
          EACH(c, 4) {
            V column = load(y + 4 * j + c * L);
            EACH(i, RANK_STEP) sums[i][c] = madd(row[i], column, sums[i][c]);
          }
        }
        EACH(i, RANK_STEP) totals<4>(sums[i], &products[4 * (r + i)]);
      }

      constexpr int G = std::min(T / L, 2);
      for (int j = 0; j < n; j += G * L) {
        V sums[G][4];
        EACH(g, G)
          EACH(c, 4) sums[g][c] = load(scale + j + g * L) * load(y + 4 * (j + g * L) + c * L);
        const Real* rows = left.data() + j;
        for (int r = 0; r < rank; ++r, rows += n)
          EACH(c, 4) {
            V product = splat(products[4 * r + c]);
            EACH(g, G) sums[g][c] = madd(load(rows + g * L), product, sums[g][c]);
          }
        Real* x = modes.at(j, 2 * half);
        EACH(g, G)
          EACH(c, 4) store(x + offsets[c] + g * L, load(post + j + g * L) * sums[g][c]);
      }
    }
}

}  // namespace

static Binding meridian_binding([](nb::module_& module) {
  auto exact = nb::arg().noconvert();
  auto any = nb::arg();
  module.attr("RANK_STEP") = RANK_STEP;
  module.def("update_modes", &update_modes<double>, exact, any, any, any, exact, exact, exact,
             exact, exact, WithoutGil());
  module.def("update_modes", &update_modes<float>, exact, any, any, any, exact, exact, exact, exact,
             exact, WithoutGil());
});

}  // namespace sphtrans
