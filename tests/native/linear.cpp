#include "linear.hpp"

#include "recurrence/recurrence.hpp"

namespace sphtrans::checks {

ModeLayout make_layout(int itemsize, int pairs, std::vector<int> reach) {
  const int tile = 64 / itemsize, orders = reach.size();
  const int tiles = round_up(pairs, std::max(16, 2 * BLOCK)) / tile;
  reach[0] = std::max(reach[0], pairs);
  std::vector<int> orders_of_tile(tiles);
  for (int slot = orders - 1, most = 0; slot >= 0; --slot) {
    reach[slot] = most = std::max(most, round_up(reach[slot], tile));
    for (int i = 0; i < most / tile; ++i) ++orders_of_tile[i];
  }
  return {itemsize, pairs, orders, tiles, orders | 1, orders_of_tile, reach};
}

size_t mode_index(const ModeLayout& layout, int slot, int pair, int part) {
  const int tile = layout.tile();
  return pair / tile * layout.tile_stride() + (4 * slot + part) * tile + pair % tile;
}

Sums::Sums(size_t inner_size, size_t outer_size)
    : inner(inner_size),
      outer(outer_size),
      synthesized(outer_size),
      analyzed(inner_size),
      inner_used(inner_size),
      outer_used(outer_size) {}

void Sums::add(size_t from, size_t to, Long entry, int times) {
  if (!inner_used[from]) inner_used[from] = true, inner[from] = noise(1)[0];
  if (!outer_used[to]) outer_used[to] = true, outer[to] = noise(1)[0];
  synthesized[to] += times * entry * inner[from];
  analyzed[from] += entry * outer[to];
}

Fields::Fields(int item, int count, const Longs& values) : itemsize(item) {
  const Doubles rounded = as<double>(values);
  for (int field = 0; field < count; ++field) {
    rows.push_back(bytes.emplace_back(values.size() * itemsize).data());
    for (size_t i = 0; i < values.size(); ++i) set(field, i, (field + 1) * rounded[i]);
  }
}

void Fields::set(int field, size_t index, double value) {
  if (itemsize == 4) reinterpret_cast<float*>(rows[field])[index] = value;
  if (itemsize == 8) reinterpret_cast<double*>(rows[field])[index] = value;
}

Longs Fields::get(int field) const {
  const size_t size = bytes[field].size() / itemsize;
  if (itemsize == 4) return as<Long>(Span<float>{reinterpret_cast<float*>(rows[field]), size});
  return as<Long>(Span<double>{reinterpret_cast<double*>(rows[field]), size});
}

void compare(const Direction& run, int itemsize, const Sums& sums, int fields, double bound,
             const std::string& what) {
  for (bool synthesize : {true, false}) {
    const std::string name = what + (synthesize ? ", synthesis of " : ", analysis of ") +
                             std::to_string(fields) + " in float" + std::to_string(8 * itemsize);
    const Longs& expected = synthesize ? sums.synthesized : sums.analyzed;
    const std::vector<bool>& used = synthesize ? sums.outer_used : sums.inner_used;
    const Fields source(itemsize, fields, synthesize ? sums.inner : sums.outer);
    auto result = [&](int threads) {
      Fields target(itemsize, fields, Longs(expected.size(), 77));
      Team team(threads);
      const Batch batch{synthesize ? source : target, synthesize ? target : source, fields};
      expect(run(synthesize, batch, team) == -1, name + ": reported as not finite");
      return target;
    };
    const Fields alone = result(1);
    expect(alone.bytes == result(3).bytes, name + ": threads changed the bits");
    for (int field = 0; field < fields; ++field) {
      Longs found = alone.get(field);
      for (size_t i = 0; i < found.size(); ++i)
        found[i] = used[i] ? double(found[i]) / (field + 1) : 0;
      expect_close(found, expected, itemsize == 4 ? 5e-6 : bound, name);
    }
  }
}

void compare(const Stage& stage, const Sums& sums, int fields, double bound,
             const std::string& what) {
  auto run = [&](bool synthesize, Batch batch, Team& team) {
    if (stage.in_place) {
      Rows &source = synthesize ? batch.inner : batch.outer,
           &target = synthesize ? batch.outer : batch.inner;
      for (int i = 0; i < fields; ++i)
        std::memcpy(target.first[i], source.first[i], stage.inner_size * stage.itemsize);
      source = target;
    }
    return synthesize ? stage.synthesize(batch, team) : stage.analyze(batch, team);
  };
  compare(run, stage.itemsize, sums, fields, bound, what);
}

}  // namespace sphtrans::checks
