// A group of orders and fields by the base order's recurrence at the rings, as matrix products.
#include "columns.hpp"

namespace sphtrans {
namespace {

// What a call needs besides the columns themselves.
template <class Real>
struct Call {
  static constexpr int L = LANES<Real>;
  Columns<Real, Real> columns;
  Tiles<Real, 2> tiles;
  const Modes<Real> modes;

  Call(const Recurrence& r, const OrderGroup<Real>& group)
      : columns(group, round_up(2 * group.orders * group.modes.fields, L)),
        tiles(r, group.scratch.tree.recurrence, group.couplings()),
        modes(group.modes) {}
  INLINE Real* at(int series, int pair, int part) const {
    return columns.modes_of[series] + modes.offset(pair) + part * TILE<Real>;
  }
  INLINE void fetch() const {
    columns.group.scratch.modes_ahead.fetch();
    columns.group.scratch.coeffs_ahead.fetch();
  }
  INLINE Vector<Real> sine(int pair) const {
    Real values[L];
    EACH(i, L / W) narrow(values + i * W, load(&columns.group.geometry.sine[pair + i * W]));
    return load(values);
  }
};

struct Tiled {
  std::shared_ptr<Recurrence> r;

  template <class Real>
  void synthesize(const OrderGroup<Real>& group) const {
    constexpr int L = LANES<Real>;
    Call<Real> call(*r, group);
    const auto& columns = call.columns;
    const int series = columns.series;
    columns.from_coefficients();
    int done = call.tiles.sum_over_rows(
        columns.data, columns.parity_stride, 2 * series, columns.stride,
        [&](int pair, int count, int calls) {
          group.expect_modes(group.base, group.orders, pair, pair + count, calls * 3 / 4);
          if (pair == 0)
            group.expect_coefficients(group.next_base, group.next_orders,
                                      calls * r->blocks * BLOCK / count / 2);
        },
        [&]() INLINED { call.fetch(); },
        [&](int pair, const Vector<Real>* sums) INLINED {
          EACH(v, BLOCK_VECTORS) {
            const Vector<Real> sine = call.sine(pair + v * L);
            for (int s = 0; s < series; ++s)
              EACH(part, 4) {
                Vector<Real> sum =
                    sums[(part / 2 * 2 * series + 2 * s + part % 2) * BLOCK_VECTORS + v];
                store(call.at(s, pair + v * L, part), part < 2 ? sum : sum * sine);
              }
          }
        });
    for (int j = done; j < group.modes.pairs; j += L)
      for (int s = 0; s < series; ++s)
        EACH(part, 4) store(call.at(s, j, part), Vector<Real>{});
  }

  template <class Real>
  void analyze(const OrderGroup<Real>& group) const {
    constexpr int L = LANES<Real>, STRETCH = Tiles<Real, 2>::STRETCH;
    Call<Real> call(*r, group);
    const auto& columns = call.columns;
    const int stride = columns.stride;
    Real* values = group.scratch.rows.template get<Real>(2 * STRETCH * stride);
    columns.clear();
    call.tiles.sum_over_nodes(
        columns.data, columns.parity_stride, stride, [&]() INLINED { call.fetch(); },
        [&](int pair, int count, int calls) INLINED {
          const int pairs = r->blocks * BLOCK;
          if (pair + STRETCH < pairs)
            group.expect_modes(group.base, group.orders, pair + STRETCH,
                               std::min(pair + 2 * STRETCH, pairs), calls);
          else
            group.expect_modes(group.next_base, group.next_orders, 0, std::min(pairs, STRETCH),
                               calls);
          if (pair == 0)
            group.expect_coefficients(group.base, group.orders, calls * pairs / count / 2);
          for (int j = 0; j < count; j += L) {
            const Vector<Real> sine = call.sine(pair + j);
            const ptrdiff_t offset = group.modes.offset(pair + j);
            for (int c = 0; c < stride; c += L) {
              const Real* from[L / 2];
              EACH(u, L / 2) from[u] = columns.modes_of[c / 2 + u] + offset;
              EACH(parity, 2)
                columns_to_rows(
                    values + (parity * STRETCH + j) * stride + c, stride, [&](int i) INLINED {
                      Vector<Real> value = load(from[i / 2] + (2 * parity + i % 2) * TILE<Real>);
                      return parity ? value * sine : value;
                    });
            }
          }
          return values;
        });
    columns.to_coefficients();
  }
};

}  // namespace

static Binding tiled_binding([](nb::module_& module) {
  module.def("tiled_operator", [](std::shared_ptr<Recurrence> r) { return as_operator(Tiled{r}); });
});

}  // namespace sphtrans
