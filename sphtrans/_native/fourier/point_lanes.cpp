// The Fourier stage with neighbouring points of one ring in the lanes, for few fields on rings of
// many lengths. If L lanes divide a ring's n points, lane r has every L-th point from r on:
//
//     z[L j + r] = Σ_m Z[m] exp(2πi mr/n) exp(2πi mj/(n/L)).
//
// So all lanes are FFTs of n/L points, whose results lie as the ring does.
#include "fourier/ring_ffts.hpp"
#include "fourier/waves.hpp"

namespace sphtrans {
namespace {

template <class Real>
struct ShiftedFfts : RingFfts<Real> {
  static constexpr int L = LANES<Real>;
  std::map<int64_t, Buffer<Complex<Real>>> shifts;  // exp(2πi mr/n), for each n
  std::vector<const Complex<Real>*> shifts_of_pair;
  int orders;

  ShiftedFfts(std::shared_ptr<Rings> shared, const std::vector<std::vector<int>>& radices,
              int count)
      : RingFfts<Real>(shared, radices, L), orders(count) {
    for (int64_t n : shared->points) {
      const auto [found, fresh] = shifts.try_emplace(n, orders);
      for (int m = 0; fresh && m < orders; ++m)
        for (int r = 0; r < L; ++r) {
          const auto [c, s] = root_of_unity(int64_t(m) * r % n, n);
          found->second[m].re[r] = c, found->second[m].im[r] = s;
        }
      shifts_of_pair.push_back(found->second.data());
    }
  }
  size_t nbytes() const override {
    return RingFfts<Real>::nbytes() + bytes_of(shifts_of_pair) +
           shifts.size() * orders * sizeof(Complex<Real>);
  }
};

// One pair's spectra for each lane's points. `list` has its lane of Z[m] and Z[−m] in turn.
template <class Real>
struct Shifted {
  static constexpr int L = LANES<Real>;
  using Z = Complex<Real>;
  Real* list;
  const Z* shifts;

  INLINE void get(ptrdiff_t m, Z& plus, Z& minus) const {
    const Real* at = list + 4 * L * m;
    plus = Z{splat(at[0]), splat(at[L])}.template times<1>(shifts[m]);
    minus = Z{splat(at[2 * L]), splat(at[3 * L])}.template times<-1>(shifts[m]);
  }
  INLINE void put(ptrdiff_t m, Z plus, Z minus) const {
    plus = plus.template times<-1>(shifts[m]), minus = minus.template times<1>(shifts[m]);
    const Vector<Real> parts[4] = {plus.re, plus.im, minus.re, minus.im};
    Real sums[4];
    totals<4>(parts, sums);
    EACH(part, 4) list[(4 * m + part) * L] = sums[part];
  }
};

template <class Real>
class PointLaneStage : public Stage {
  static constexpr int L = LANES<Real>, T = TILE<Real>;
  using Z = Complex<Real>;

 public:
  PointLaneStage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                 Span<const double> weights)
      : Stage(sizeof(Real), layout.size(),
              dynamic_cast<ShiftedFfts<Real>&>(*plan).rings->field_size),
        plan_(std::static_pointer_cast<ShiftedFfts<Real>>(plan)),
        layout_(layout),
        weights_(padded_weights<Real>(layout, weights)) {
    require(layout.orders <= plan_->orders, "the plan has too few orders");
  }
  int synthesize(const Batch& batch, Team& team) const override { return run<true>(batch, team); }
  int analyze(const Batch& batch, Team& team) const override { return run<false>(batch, team); }
  size_t nbytes() const override { return bytes_of(weights_); }

 private:
  template <bool Synthesize>
  int run(const Batch& batch, Team& team) const {
    const int64_t across = (layout_.pairs + L - 1) / L;
    Spoiled spoiled;
    share_evenly(
        team, across * batch.fields, batch.fields * plan_->cost, [&](int64_t begin, int64_t end) {
          static thread_local Scratch scratch;
          Z *const z = scratch.get<Z>(plan_->longest + 2 * layout_.orders), *const list =
                                                                                z + plan_->longest;
          for (int64_t item = begin; item < end; ++item) {
            const int field = item / across, pair = item % across * L;
            const Modes<Real> modes(batch.inner.at<Real>(field), layout_);
            Real* const values = batch.outer.at<Real>(field);
            if (!(Synthesize ? to_rings(modes, pair, list, z, values)
                             : to_modes(modes, pair, list, z, values)))
              spoiled.report(field);
          }
        });
    return spoiled.field();
  }

  // These two take the L pairs from `first`, and return whether all was finite.
  bool to_rings(const Modes<Real>& modes, int first, Z* list, Z* z, Real* field) const {
    const Rings& rings = *plan_->rings;
    const int orders = layout_.orders_of_tile[first / T];
    with_spectra(rings, modes, first, weights_.data(), [&](auto spectra) INLINED {
      for (int m = 0; m < orders; ++m) spectra.get(m, list[2 * m], list[2 * m + 1]);
    });
    FiniteCheck<Real> check;
    for (int pair = first; pair < std::min(first + L, layout_.pairs); ++pair) {
      const Fft<Real>& fft = *plan_->of_pair[pair];
      spread_waves(shifted(list, pair), orders, fft, z);
      Streams none;
      fft.to_values(z, none);
      for (auto [start, part] : {std::pair{rings.north[pair], &z->re}, {rings.south[pair], &z->im}})
        for (ptrdiff_t j = 0, count = start < 0 ? 0 : fft.length(); j < count; ++j)
          check.take(part[2 * j]), store(field + start + j * L, part[2 * j]);
    }
    return check.passed();
  }

  bool to_modes(const Modes<Real>& modes, int first, Z* list, Z* z, const Real* field) const {
    const Rings& rings = *plan_->rings;
    const int orders = layout_.orders_of_tile[first / T];
    if (first + L > layout_.pairs) std::fill_n(list, 2 * orders, Z{});
    bool finite = true;
    for (int pair = first; pair < std::min(first + L, layout_.pairs); ++pair) {
      const Fft<Real>& fft = *plan_->of_pair[pair];
      for (auto [start, part] : {std::pair{rings.north[pair], &z->re}, {rings.south[pair], &z->im}})
        for (ptrdiff_t j = 0, count = fft.length(); j < count; ++j)
          part[2 * j] = start < 0 ? Vector<Real>{} : load(field + start + j * L);
      Streams none;
      fft.to_spectrum(z, none);
      finite &= finite_mean(z);
      collect_waves(shifted(list, pair), orders, fft, z);
    }
    with_spectra(rings, modes, first, weights_.data(), [&](auto spectra) INLINED {
      for (int m = 0; m < orders; ++m) spectra.put(m, list[2 * m], list[2 * m + 1]);
    });
    if (first + L >= layout_.pairs) clear_padding(layout_, modes, first + L);
    return finite;
  }

  Shifted<Real> shifted(Z* list, int pair) const {
    return {reinterpret_cast<Real*>(list) + pair % L, plan_->shifts_of_pair[pair]};
  }

  std::shared_ptr<ShiftedFfts<Real>> plan_;
  ModeLayout layout_;
  Buffer<Real> weights_;
};

}  // namespace

std::shared_ptr<LanePlan> plan_point_lanes(std::shared_ptr<Rings> rings, const ModeLayout& layout,
                                           std::vector<std::vector<int>> radices) {
  return in_precision<LanePlan, ShiftedFfts>(layout.itemsize, rings, radices, layout.orders);
}

std::shared_ptr<Stage> point_lane_stage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                                        Span<const double> weights) {
  return in_precision<Stage, PointLaneStage>(layout.itemsize, plan, layout, weights);
}

}  // namespace sphtrans
