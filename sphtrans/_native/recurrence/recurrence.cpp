// Builds a Recurrence: its coefficients, the values from which each block of nodes starts, and the
// corrections that keep the blocks at either end of [0, 1] on course.
#include "recurrence/recurrence.hpp"

namespace sphtrans {

Rescaled::Rescaled(const Points& diagonal, const Points& squared_offdiagonal, bool rounded)
    : a(diagonal.count), b(diagonal.count) {
  require(diagonal.count == squared_offdiagonal.count + 1,
          "need one more diagonal entry than off-diagonal");
  for (int k = 0; k < diagonal.count; ++k) {
    if (k == 0)
      a[k] = {diagonal.count > 1 ? 1 / std::sqrt(squared_offdiagonal.high[0]) : 1, 0};
    else
      a[k] = Wide{1, 0} / squared_offdiagonal[k - 1] / a[k - 1];
    if (rounded) a[k].low = 0;
    Wide product = a[k] * -diagonal[k];
    b[k] = exact_sum(product.high, product.low);
  }
}

Nodes::Nodes(const Points& points)
    : count(points.count), shifted(round_up(count, BLOCK)), upper(shifted.size() / RUN) {
  auto node = [&](int j) { return points[std::min(j, count - 1)]; };
  for (size_t run = 0; run < upper.size(); ++run) {
    const int first = run * RUN;
    upper[run] = node(first).high + node(first + RUN - 1).high > 1;
    for (int j = first; j < first + RUN; ++j)
      shifted[j] = difference(node(j), {double(upper[run]), 0});
  }
}

namespace {

// The lanes of a block that have yet to enter, as p × 2^exponent.
struct Waiting {
  // Lanes are renormalised at 2^RANGE.
  static constexpr int RANGE = 400;
  // A lane enters along with others if it is above this, which keeps even float32 products of it
  // from being subnormal and slow.
  static constexpr double LEAST_ENTRY = 1e-26;
  alignas(64) double before[BLOCK] = {}, now[BLOCK] = {}, alarm[BLOCK];
  int64_t exponent[BLOCK] = {};

  double size(int i) const { return std::max(std::abs(before[i]), std::abs(now[i])); }
  OUTLINE double actual(double value, int i) const {
    return exponent[i] ? std::ldexp(value, std::max<int64_t>(exponent[i], -4 * RANGE)) : value;
  }
  OUTLINE bool matters(double negligible) const {
    for (int i = 0; i < BLOCK; ++i)
      if (actual(size(i), i) > negligible) return true;
    return false;
  }
  void release(Buffer<double>& values) {
    values.resize(values.size() + 2 * BLOCK);
    double* entry = &values[values.size() - 2 * BLOCK];
    for (int i = 0; i < BLOCK; ++i) {
      if (actual(size(i), i) < LEAST_ENTRY) continue;
      entry[i] = actual(std::exchange(before[i], 0), i);
      entry[BLOCK + i] = actual(std::exchange(now[i], 0), i);
    }
  }
  // Renormalises, and sets the size at which each lane needs another look. False if none is left.
  bool prepare(double negligible) {
    bool left = false;
    for (int i = 0; i < BLOCK; ++i) {
      if (size(i) > std::ldexp(1.0, RANGE)) {
        before[i] *= std::ldexp(1.0, -RANGE);
        now[i] *= std::ldexp(1.0, -RANGE);
        exponent[i] += RANGE;
      }
      alarm[i] = std::ldexp(1.0, RANGE);
      if (size(i) == 0) continue;
      left = true;
      if (exponent[i] > -2 * RANGE)
        alarm[i] = std::min(alarm[i], std::ldexp(negligible, -exponent[i]));
    }
    return left;
  }
};

// At a node t = sin²(φ/2), p_k turns by about φ a row, and a rounding changes its course by
// 1/sin φ roundings. Near t = 0 and t = 1 that adds up to rows^1.5 of them. But the kernels round
// alike in every call. So planning runs such a block beside an exact recurrence, and adds entries
// that take the error out of p's slope. Its value is left alone, since a jump would show in the
// sums of neighbouring rows.
class Steering {
  static constexpr double ROUNDING = 1e-16;
  // A node may drift by this many negligible values, or by one rounding for each row.
  static constexpr double DRIFT = 3;
  static constexpr int LEAST_PERIOD = 8;

 public:
  Steering(Recurrence& r, const Rescaled& exact, const Points& squared_offdiagonal,
           double negligible)
      : r_(r),
        exact_(exact),
        squares_(squared_offdiagonal),
        walk_(r, scratch_),
        roundings_(std::max(DRIFT * negligible / ROUNDING, double(r.rows))) {}

  // Adds corrections to the entries of the latest block.
  void correct(int block) {
    const int period = this->period(block), first = r_.first_entry[block];
    if (r_.first_row(block) + period >= r_.rows) return;
    const std::vector<int> rows(r_.entry_row.begin() + first, r_.entry_row.end());
    const Buffer<double> values(r_.entry_values.begin() + 2 * BLOCK * first, r_.entry_values.end());
    r_.entry_row.resize(first), r_.entry_values.resize(2 * BLOCK * first);
    r_.first_entry.back() = first;

    BlockState state{};
    Number before[BLOCK_VECTORS] = {}, now[BLOCK_VECTORS] = {};
    size_t next = 0;
    for (int k = rows[0];;) {
      if (next < rows.size() && rows[next] == k) {
        const double* entry = &values[2 * BLOCK * next++];
        std::copy_n(entry, 2 * BLOCK, add_entry(k));
        EACH(v, BLOCK_VECTORS) {
          before[v].high += load(entry + v * W);
          now[v].high += load(entry + BLOCK + v * W);
        }
      }
      const int end = next < rows.size() ? std::min(rows[next], k + period) : k + period;
      if (end >= r_.rows) return;  // entries lie in even rows, so none is left
      walk_.run(block, k, end, state, [](ptrdiff_t, const Vec*, const Vec*) {});
      double* entry = add_entry(end);
      for (int v = 0; v < BLOCK_VECTORS; ++v) {
        const Vec factor = advance(block, v, k, end, before[v], now[v]);
        const Vec drift = (state.before[v] - before[v].high) - before[v].low;
        store(entry + BLOCK + v * W,
              (now[v].high - state.now[v]) + (now[v].low + factor / 2 * drift));
      }
      k = end;
    }
  }

 private:
  using Number = WideOf<Vec>;
  static Number spread(Wide x) { return {splat(x.high), splat(x.low)}; }

  // The rows in which the block's worst node drifts as far as is allowed.
  int period(int block) const {
    double nearest = 1;
    for (int i = 0; i < BLOCK; ++i) {
      const double distance = std::abs(r_.nodes->shifted[block * BLOCK + i]);
      nearest = std::min({nearest, distance, std::abs(1 - distance)});
    }
    const double turns = roundings_ * std::max(2 * std::sqrt(nearest), 1.0 / r_.rows);
    return std::max(int(std::min<double>(turns * turns, r_.even_rows)) / 2 * 2, LEAST_PERIOD);
  }

  OUTLINE double* add_entry(int row) {
    r_.entry_row.push_back(row);
    ++r_.first_entry.back();
    r_.entry_values.resize(r_.entry_values.size() + 2 * BLOCK);
    return &r_.entry_values[r_.entry_values.size() - 2 * BLOCK];
  }

  // The exact recurrence over the rows [begin, end). Returns the last a t + b.
  Vec advance(int block, int v, int begin, int end, Number& before, Number& now) const {
    const WideOf<Vec> t = exact_sum(load(&r_.nodes->shifted[block * BLOCK + v * W]),
                                    splat(r_.nodes->shift(block, v)));
    Number factor{};
    for (int k = begin; k < end; ++k) {
      // This would be 1, but for the rounding of a.
      const Wide back = k ? exact_.a[k] * exact_.a[k - 1] * squares_[k - 1] : Wide{};
      factor = madd(spread(exact_.a[k]), t, spread(exact_.b[k]));
      before = std::exchange(now, madd(factor, now, -(spread(back) * before)));
    }
    return factor.high;
  }

  Recurrence& r_;
  const Rescaled& exact_;
  const Points& squares_;
  RecurrenceScratch scratch_;
  Walk walk_;
  double roundings_;
};

}  // namespace

Recurrence::Recurrence(const Points& diagonal, const Points& squared_offdiagonal,
                       std::shared_ptr<Nodes> shared_nodes, Span<const double> mantissa,
                       Span<const int64_t> exponent, double least)
    : rows(diagonal.count),
      even_rows(round_up(rows, 2)),
      blocks(0),
      negligible(least),
      nodes(shared_nodes),
      a(even_rows),
      b(even_rows),
      scale(even_rows),
      first_entry{0} {
  require(int(mantissa.size()) == nodes->count && exponent.size() == mantissa.size(),
          "need one first value for each node");
  Rescaled rescaled(diagonal, squared_offdiagonal, true);
  for (int k = 0; k < rows; ++k) {
    a[k] = rescaled.a[k].high;
    b[k] = rescaled.b[k].high;
    scale[k] = std::sqrt(a[k] / a[0]);
  }
  Steering steering(*this, rescaled, squared_offdiagonal, negligible);
  entry_values.reserve(2 * nodes->shifted.size());
  for (; blocks * BLOCK < nodes->count; ++blocks) {
    Waiting lanes;
    for (int i = 0, j = blocks * BLOCK; i < BLOCK && j < nodes->count; ++i, ++j) {
      lanes.now[i] = mantissa(j);
      lanes.exponent[i] = exponent(j);
    }
    const double* t = &nodes->shifted[blocks * BLOCK];
    for (int k = 0; k < even_rows && lanes.prepare(negligible);) {
      // Go on, two rows at a time, to the last even row before some lane passes its alarm.
      BlockState state, next;
      EACH(v, BLOCK_VECTORS) {
        next.before[v] = load(lanes.before + v * W);
        next.now[v] = load(lanes.now + v * W);
      }
      bool alarmed = false;
      for (; k < even_rows && !alarmed; k += 2) {
        state = next;
        decltype(Vec{} < Vec{}) over{};
        EACH(v, BLOCK_VECTORS) {
          const double shift = nodes->shift(blocks, v);
          auto factor = [&](int i) {
            return madd(splat(a[i]), load(t + v * W), splat(shift * a[i] + b[i]));
          };
          next.before[v] = madd(factor(k), state.now[v], -state.before[v]);
          next.now[v] = madd(factor(k + 1), next.before[v], -state.now[v]);
          Vec alarm = load(lanes.alarm + v * W);
          over |= (magnitude(state.now[v]) > alarm) | (magnitude(next.before[v]) > alarm) |
                  (magnitude(next.now[v]) > alarm);
        }
        alarmed = any(over);
      }
      if (!alarmed) break;
      Waiting earlier = lanes;
      EACH(v, BLOCK_VECTORS) {
        store(earlier.before + v * W, state.before[v]);
        store(earlier.now + v * W, state.now[v]);
        store(lanes.before + v * W, next.before[v]);
        store(lanes.now + v * W, next.now[v]);
      }
      if (!earlier.matters(negligible) && !lanes.matters(negligible)) continue;
      entry_row.push_back(k - 2);
      earlier.release(entry_values);
      for (int i = 0; i < BLOCK; ++i)
        if (earlier.size(i) == 0) lanes.before[i] = lanes.now[i] = 0;
    }
    if (int(entry_row.size()) == first_entry.back()) break;
    first_entry.push_back(entry_row.size());
    steering.correct(blocks);
  }
  entry_values.shrink_to_fit();
}

}  // namespace sphtrans
