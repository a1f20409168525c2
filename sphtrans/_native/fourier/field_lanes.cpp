// The Fourier stage with a field in each lane, for batches on rings of many lengths. All lanes then
// have one length, and need no convolution. Spare lanes repeat the last field.
#include "fourier/ring_ffts.hpp"
#include "fourier/ring_rows.hpp"
#include "fourier/waves.hpp"

namespace sphtrans {
namespace {

// The spectra of one pair: Z[m] and Z[−m] in turn.
template <class Real>
struct Listed {
  using Z = Complex<Real>;
  Z* list;
  INLINE void get(ptrdiff_t m, Z& plus, Z& minus) const {
    plus = list[2 * m], minus = list[2 * m + 1];
  }
  INLINE void put(ptrdiff_t m, Z plus, Z minus) const {
    list[2 * m] = plus, list[2 * m + 1] = minus;
  }
};

template <class Real>
class FieldLaneStage : public Stage {
  static constexpr int L = LANES<Real>, T = TILE<Real>;
  using V = Vector<Real>;
  using Z = Complex<Real>;

 public:
  FieldLaneStage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                 Span<const double> weights)
      : Stage(sizeof(Real), layout.size(), dynamic_cast<RingFfts<Real>&>(*plan).rings->field_size),
        plan_(std::static_pointer_cast<RingFfts<Real>>(plan)),
        layout_(layout),
        weights_(padded_weights<Real>(layout, weights)) {}
  int synthesize(const Batch& batch, Team& team) const override { return run<true>(batch, team); }
  int analyze(const Batch& batch, Team& team) const override { return run<false>(batch, team); }
  size_t nbytes() const override { return bytes_of(weights_); }

 private:
  // L pairs of L fields.
  struct Square {
    int pair, orders, fields[L];
    Real *modes[L], *values[L];
    Z* lists;  // one for each pair
    Z* list(int i) const { return lists + i * (2 * orders + 1); }
  };

  template <bool Synthesize>
  int run(const Batch& batch, Team& team) const {
    const int64_t across = (layout_.pairs + L - 1) / L, down = (batch.fields + L - 1) / L;
    Spoiled spoiled;
    share_evenly(team, across * down, batch.fields * plan_->cost, [&](int64_t begin, int64_t end) {
      static thread_local Scratch values, lists;
      Z* const z = values.get<Z>(plan_->longest + L);
      Square square;
      square.lists = lists.get<Z>(L * (2 * layout_.orders + 1));
      for (int64_t item = begin; item < end; ++item) {
        square.pair = item / down * L, square.orders = layout_.orders_of_tile[square.pair / T];
        for (int i = 0; i < L; ++i) {
          const int field = square.fields[i] = std::min<int>(item % down * L + i, batch.fields - 1);
          square.modes[i] = batch.inner.at<Real>(field),
          square.values[i] = batch.outer.at<Real>(field);
        }
        Synthesize ? to_rings(square, z, spoiled) : to_modes(square, z, spoiled);
      }
    });
    return spoiled.field();
  }

  void to_rings(const Square& square, Z* z, Spoiled& spoiled) const {
    exchange<true>(square);
    for (int i = 0, pair = square.pair; i < L && pair < layout_.pairs; ++i, ++pair) {
      const Fft<Real>& fft = *plan_->of_pair[pair];
      spread_waves(Listed<Real>{square.list(i)}, square.orders, fft, z);
      Streams none;
      fft.to_values(z, none);
      if (!rows(square, pair).write(z, square.values[0])) report(square, z, fft.length(), spoiled);
    }
  }

  void to_modes(const Square& square, Z* z, Spoiled& spoiled) const {
    for (int i = 0, pair = square.pair; i < L; ++i, ++pair) {
      if (pair >= layout_.pairs) {
        std::fill_n(square.list(i), 2 * square.orders, Z{});
        continue;
      }
      const Fft<Real>& fft = *plan_->of_pair[pair];
      rows(square, pair).read(square.values[0], z, fft.length());
      Streams none;
      fft.to_spectrum(z, none);
      if (!finite_mean(z)) report(square, z, 1, spoiled);
      collect_waves(Listed<Real>{square.list(i)}, square.orders, fft, z);
    }
    exchange<false>(square);
    if (square.pair + L >= layout_.pairs)
      for (Real* modes : square.modes)
        clear_padding(layout_, Modes<Real>(modes, layout_), square.pair + L);
  }

  // Between the modes, whose lanes are pairs, and the lists, whose lanes are fields.
  template <bool ToLists>
  void exchange(const Square& square) const {
    const Rings& rings = *plan_->rings;
    with_spectra(rings, Modes<Real>(square.modes[0], layout_), square.pair, weights_.data(),
                 [&](auto first) INLINED {
                   const ptrdiff_t offset =
                       Modes<Real>(square.modes[0], layout_).offset(square.pair);
                   const ptrdiff_t apart = 2 * (square.list(1) - square.list(0));
                   for (int m = 0, orders = square.orders; m < orders; ++m) {
                     V parts[4][L], *const listed = &square.lists[2 * m].re;
                     if constexpr (ToLists)
                       EACH(f, L) {
                         Z plus, minus;
                         first.on(square.modes[f] + offset).get(m, plus, minus);
                         parts[0][f] = plus.re, parts[1][f] = plus.im, parts[2][f] = minus.re,
                         parts[3][f] = minus.im;
                       }
                     EACH(part, 4) {
                       if constexpr (!ToLists)
                         EACH(i, L) parts[part][i] = listed[i * apart + part];
                       transpose<L>(parts[part]);
                       if constexpr (ToLists)
                         EACH(i, L) listed[i * apart + part] = parts[part][i];
                     }
                     if constexpr (!ToLists)
                       EACH(f, L)
                         first.on(square.modes[f] + offset)
                             .put(m, {parts[0][f], parts[1][f]}, {parts[2][f], parts[3][f]});
                   }
                 });
  }

  // One pair in each field, counted from the first field.
  RingPairs<Real> rows(const Square& square, int pair) const {
    const Rings& rings = *plan_->rings;
    return {{square.values, rings.north[pair], int(rings.points[pair])},
            {square.values, rings.south[pair], int(rings.points[pair])}};
  }

  static void report(const Square& square, const Z* z, int count, Spoiled& spoiled) {
    for (int j = 0; j < count; ++j)
      for (int i = 0; i < L; ++i)
        if (!std::isfinite(z[j].re[i]) || !std::isfinite(z[j].im[i]))
          spoiled.report(square.fields[i]);
  }

  std::shared_ptr<RingFfts<Real>> plan_;
  ModeLayout layout_;
  Buffer<Real> weights_;
};

}  // namespace

std::shared_ptr<LanePlan> plan_field_lanes(std::shared_ptr<Rings> rings, const ModeLayout& layout,
                                           std::vector<std::vector<int>> radices) {
  return in_precision<LanePlan, RingFfts>(layout.itemsize, rings, radices);
}

std::shared_ptr<Stage> field_lane_stage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                                        Span<const double> weights) {
  return in_precision<Stage, FieldLaneStage>(layout.itemsize, plan, layout, weights);
}

}  // namespace sphtrans
