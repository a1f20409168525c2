// The Fourier stage by each route, against the sum over orders at each point.
#include "fourier/copies.hpp"
#include "fourier/lanes.hpp"
#include "linear.hpp"

namespace sphtrans::checks {

// Any odd factor past 5 comes first, as one plain pass.
static std::vector<int> radices_of(int length) {
  std::vector<int> radices;
  for (int radix : {8, 5, 4, 3, 2})
    for (; length % radix == 0; length /= radix) radices.push_back(radix);
  if (length > 1) radices.insert(radices.begin(), length);
  return radices;
}

static std::vector<LongComplex> roots_of(int n) {
  std::vector<LongComplex> roots;
  for (int k = 0; k < n; ++k) roots.push_back(std::polar(1.0L, 2 * PI * k / n));
  return roots;
}

// The first pair is the equator. The last order stops short of the poles, if it can.
struct RingCase {
  Indices points, north, south;
  ModeLayout layout;
  Doubles weights;
  std::shared_ptr<Rings> rings;
  Sums sums{0, 0};

  RingCase(int itemsize, Indices lengths, int orders, bool turned) : points(lengths) {
    const int pairs = points.size(), tile = 64 / itemsize, tiles = round_up(pairs, tile) / tile;
    std::vector<int> reach(orders, pairs);
    reach.back() = 1;
    layout = make_layout(itemsize, pairs, reach);
    int64_t size = 0;
    for (int j = 0; j < pairs; ++j) {
      north.push_back(size), south.push_back(j ? size + points[j] : -1);
      size += points[j] * (j ? 2 : 1), weights.push_back(1 + j / 32.0);
    }
    sums = Sums(layout.size(), size);
    Longs phases(turned * tiles * orders * 2 * tile);
    for (int j = 0; j < pairs; ++j) {
      const auto roots = roots_of(points[j]);
      for (int m = 0; m < layout.orders_of_tile[j / tile]; ++m) {
        const LongComplex phase = std::polar(1.0L, turned * m * (j + 1) / 7.0L);
        const size_t at = (j / tile * orders + m) * 2 * tile + j % tile;
        if (turned) phases[at] = phase.real(), phases[at + tile] = phase.imag();
        for (int k = 0; k < points[j]; ++k)
          add_wave(m, j, k, Long(weights[j]) * phase * roots[m * k % points[j]]);
      }
    }
    const Fields rounded(itemsize, 1, phases);
    const Matrix<const uint8_t> bytes{reinterpret_cast<uint8_t*>(rounded.rows[0]),
                                      size_t(turned * tiles), size_t(orders * 128)};
    rings = std::make_shared<Rings>(span(north), span(south), span(points), bytes);
  }

  void add_wave(int m, int pair, int k, LongComplex wave) {
    for (int part = 0; part < 4; ++part) {
      const Long entry = part % 2 ? -wave.imag() : wave.real();
      const size_t mode = mode_index(layout, m, pair, part);
      sums.add(mode, north[pair] + k, entry, m ? 2 : 1);
      if (pair) sums.add(mode, south[pair] + k, part < 2 ? entry : -entry, m ? 2 : 1);
    }
  }

  void check_lanes(std::vector<int> radices, int fields, const std::string& what) const {
    const int lanes = VECTOR_BYTES / layout.itemsize;
    auto plan =
        plan_lanes(rings, layout, std::vector(round_up(layout.pairs, lanes) / lanes, radices));
    compare(*lane_stage(plan, layout, span(weights)), sums, fields, 1e-14, what);
  }
};

CHECK(fourier_with_pairs_as_lanes) {
  for (int itemsize : {4, 8}) {
    for (int n : {1, 2, 3, 4, 5, 6, 8, 9, 15, 16, 25, 30, 48, 64})
      for (int orders : {(n + 1) / 2, n % 8 + 12})
        RingCase(itemsize, Indices(n < 10 ? 19 : 3, n), orders, n % 3 == 0)
            .check_lanes(radices_of(n), 2, "length " + std::to_string(n));
    RingCase(itemsize, Indices(17, 64), 4, false).check_lanes(radices_of(64), 2, "whole vectors");
    RingCase(itemsize, Indices(3, 2880), 3, true).check_lanes(radices_of(2880), 24, "long rings");
  }
}

static const Indices MIXED{101, 44, 44, 37, 36, 35, 32, 28, 23, 22, 20, 17, 16, 13, 9, 7, 4, 2, 1};

CHECK(fourier_by_convolution_and_with_fields_as_lanes) {
  std::vector<std::vector<int>> own;
  for (int n : MIXED) own.push_back(radices_of(n));
  for (int itemsize : {4, 8})
    for (bool turned : {false, true}) {
      const RingCase c(itemsize, MIXED, 13, turned);
      c.check_lanes(radices_of(turned ? 125 : 144), 2, "convolution");
      auto stage =
          field_lane_stage(plan_field_lanes(c.rings, c.layout, own), c.layout, span(c.weights));
      for (int fields : {1, 3, 17}) compare(*stage, c.sums, fields, 1e-14, "fields as lanes");
    }
}

CHECK(fourier_with_points_as_lanes) {
  for (int itemsize : {4, 8})
    for (bool turned : {false, true}) {
      Indices points;
      std::vector<std::vector<int>> own;
      for (int n : {23, 16, 14, 14, 9, 7, 6, 5, 3, 2, 1})
        points.push_back(n * VECTOR_BYTES / itemsize), own.push_back(radices_of(n));
      const RingCase c(itemsize, points, 13, turned);
      auto stage =
          point_lane_stage(plan_point_lanes(c.rings, c.layout, own), c.layout, span(c.weights));
      compare(*stage, c.sums, 2, 1e-14, "points as lanes");
    }
}

// In place of pyFFTW: the plain transform of each row.
static void transform_rows(Fields& buffer, const Indices& points, size_t stride, int sign) {
  const Longs given = buffer.get(0);
  for (size_t row = 0; row < points.size(); ++row) {
    const int n = points[row];
    const auto roots = roots_of(n);
    const Long* in = &given[row * stride];
    for (int j = 0; j < n; ++j) {
      LongComplex sum;
      for (int k = 0; k < n; ++k)
        sum += LongComplex(in[2 * k], in[2 * k + 1]) * roots[(n + sign * j) * k % n];
      buffer.set(0, row * stride + 2 * j, sum.real());
      buffer.set(0, row * stride + 2 * j + 1, sum.imag());
    }
  }
}

CHECK(fourier_copies_around_another_fft) {
  for (int itemsize : {4, 8}) {
    const RingCase c(itemsize, MIXED, 13, itemsize == 4);
    const auto copies = ring_copies(c.rings, c.layout, span(c.weights));
    const int pairs = c.layout.pairs;
    const size_t stride = round_up(2 * copies->widest(), 64 / itemsize),
                 count = round_up(pairs, 64 / itemsize);
    auto run = [&](bool synthesize, const Batch& batch, Team&) {
      Fields buffer(itemsize, 1, Longs(count * stride));
      const Matrix<uint8_t> rows{Rows(buffer).at<uint8_t>(0), count, stride * itemsize};
      const Span<uint8_t> modes{batch.inner.at<uint8_t>(0), c.sums.inner.size() * itemsize},
          field{batch.outer.at<uint8_t>(0), c.sums.outer.size() * itemsize};
      synthesize ? copies->pack(modes, 0, pairs, rows) : copies->gather(field, 0, pairs, rows);
      transform_rows(buffer, c.points, stride, synthesize ? 1 : -1);
      const bool finite = synthesize ? copies->scatter(field, 0, pairs, rows)
                                     : copies->unpack(modes, 0, pairs, rows);
      return finite ? -1 : 0;
    };
    compare(run, itemsize, c.sums, 1, 1e-14, "copies");
  }
}

}  // namespace sphtrans::checks
