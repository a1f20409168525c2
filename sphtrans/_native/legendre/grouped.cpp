// A group of orders and fields by the base order's recurrence at the rings, as matrix products.
#include "legendre/columns.hpp"
#include "legendre/operators.hpp"
#include "legendre/prefetch.hpp"
#include "legendre/tiles.hpp"

namespace sphtrans {
namespace {

// One call, with products in Real on coefficients and modes that are Stored.
template <class Real, class Stored>
class Products {
  static constexpr int L = LANES<Real>;
  static constexpr bool SHARED = FAMILIES<Real> == 1;
  using V = Vector<Real>;
  using Narrow = typename VectorOf<Stored, L>::type;
  using Functions = Tiles<Real>;
  static constexpr int VECTORS = Functions::VECTORS, STRETCH = Functions::STRETCH;

 public:
  Products(const Recurrence& r, const GroupCall<Stored>& call)
      : r_(r),
        call_(call),
        epsilon_(call.couplings()),
        columns_(call, round_up(2 * call.members() * call.batch.fields, L), SHARED),
        tiles_(r, call.scratch.tree.recurrence, epsilon_),
        layout_(call.modes(0, 0)),
        ahead_{call} {}

  void synthesize() {
    columns_.from_coefficients();
    if constexpr (SHARED) share<true>();
    const int odd = SHARED ? columns_.stride : 2 * columns_.series;
    const int done = tiles_.sum_over_rows(
        columns_.data, columns_.parity_stride, (SHARED ? odd : 0) + 2 * columns_.series,
        columns_.row_stride,
        [&](int pair, int count, int calls) {
          ahead_.modes(call_.group, pair, pair + count, calls * 3 / 4);
          if (pair == 0) ahead_.coefficients(call_.next, calls * r_.blocks * BLOCK / count / 2);
        },
        [&]() INLINED { ahead_.fetch(); },
        [&](int pair, const V* sums) INLINED { put(pair, sums, sums + odd * VECTORS); });
    for (int s = 0; s < columns_.series; ++s)
      Modes<Stored>(columns_.modes_of[s], call_.layout).clear(done, call_.pairs());
  }

  void analyze() {
    Real* values = call_.scratch.rows.template get<Real>(2 * STRETCH * columns_.stride);
    columns_.clear();
    tiles_.sum_over_nodes(
        columns_.data, columns_.parity_stride, columns_.row_stride,
        [&]() INLINED { ahead_.fetch(); },
        [&](int pair, int count, int calls) INLINED {
          const int pairs = r_.blocks * BLOCK, next = pair + STRETCH < pairs ? pair + STRETCH : 0;
          ahead_.modes(next ? call_.group : call_.next, next, std::min(next + STRETCH, pairs),
                       calls);
          if (pair == 0) ahead_.coefficients(call_.group, calls * pairs / count / 2);
          get(pair, count, values);
          return values;
        });
    if constexpr (SHARED) share<false>();
    columns_.to_coefficients();
  }

 private:
  INLINE V sine(int pair) const {
    Real values[L];
    EACH(i, L / W) narrow(values + i * W, load(&call_.geometry.sine[pair + i * W]));
    return load(values);
  }

  // From the Legendre functions to the recurrence's own p_k, or the transpose.
  template <bool Forth>
  OUTLINE void share() const {
    const ptrdiff_t down = columns_.row_stride, across = columns_.parity_stride;
    const double *scale = r_.scale.data(), *epsilon = epsilon_;
    for (int i = 0, rows = r_.rows; i < rows; ++i) {
      const ptrdiff_t k = Forth ? i : rows - 1 - i, other = Forth ? k + 1 : k - 1;
      const bool exists = other >= 0 && other < rows;
      const V own = splat(epsilon[2 * k + 1] * scale[k]), odd = splat(scale[k]),
              next = splat(exists ? epsilon[k + other + 1] * scale[std::min(k, other)] : 0);
      Real *row = columns_.data + k * down,
           *neighbour = exists ? columns_.data + other * down : row;
      for (ptrdiff_t c = 0; c < across; c += L) {
        store(row + c, madd(own, load(row + c), next * load(neighbour + c)));
        store(row + across + c, odd * load(row + across + c));
      }
    }
  }

  // A panel's sums, which are (column, VECTORS) for each parity, to the modes.
  OUTLINE void put(int pair, const V* even, const V* odd) const {
    V x[VECTORS];
    ptrdiff_t offsets[VECTORS];
    EACH(v, VECTORS) x[v] = sine(pair + v * L), offsets[v] = layout_.offset(pair + v * L);
    for (int s = 0, count = columns_.series; s < count; ++s) {
      Stored* const modes = columns_.modes_of[s];
      EACH(part, 4)
        EACH(v, VECTORS) {
          const int at = (2 * s + part % 2) * VECTORS + v;
          store(modes + offsets[v] + part * TILE<Stored>,
                __builtin_convertvector(part < 2 ? even[at] : odd[at] * x[v], Narrow));
        }
    }
  }

  // The modes of `count` pairs, to a row of columns for each pair and parity.
  OUTLINE void get(int pair, int count, Real* values) const {
    const ptrdiff_t stride = columns_.row_stride, across = (SHARED ? 1 : STRETCH) * columns_.stride;
    const Modes<Stored> layout = layout_;
    for (int c = 0, width = columns_.stride; c < width; c += L) {
      const Stored* from[L / 2];
      EACH(u, L / 2) from[u] = columns_.modes_of[c / 2 + u];
      Real* const to[2] = {values + c, values + across + c};
      for (ptrdiff_t j = 0; j < count; j += L) {
        const V x = sine(pair + j);
        const ptrdiff_t offset = layout.offset(pair + j);
        EACH(parity, 2)
          columns_to_rows(to[parity] + j * stride, stride, [&](int i) INLINED {
            const V value = __builtin_convertvector(
                load_as<Narrow>(from[i / 2] + offset + (2 * parity + i % 2) * TILE<Stored>), V);
            return parity ? value * x : value;
          });
      }
    }
  }

  const Recurrence& r_;
  const GroupCall<Stored>& call_;
  const double* const epsilon_;
  Columns<Real, Stored> columns_;
  Functions tiles_;
  const Modes<Stored> layout_;
  const GroupPrefetch<Stored> ahead_;
};

// Order 0 has a field's mean, which may dwarf the rest, so it is always summed in float64.
struct Grouped {
  std::shared_ptr<Recurrence> r;

  template <class Real>
  void synthesize(const GroupCall<Real>& call) const {
    if (call.group.base == 0) return Products<double, Real>(*r, call).synthesize();
    Products<Real, Real>(*r, call).synthesize();
  }
  template <class Real>
  void analyze(const GroupCall<Real>& call) const {
    if (call.group.base == 0) return Products<double, Real>(*r, call).analyze();
    Products<Real, Real>(*r, call).analyze();
  }
};

}  // namespace

std::shared_ptr<OrderOperator> grouped_operator(std::shared_ptr<Recurrence> recurrence) {
  return as_operator(Grouped{recurrence});
}

}  // namespace sphtrans
