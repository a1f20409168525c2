// Kernels that are not stages: sums at points, rotations, the models' loops and double-doubles.
#include "models/loops.hpp"

#include "check.hpp"
#include "points/sums.hpp"
#include "points/window.hpp"
#include "rotation/wigner.hpp"
#include "support/arithmetic.hpp"
#include "support/gather.hpp"

namespace sphtrans::checks {

using Complexes = std::vector<std::complex<double>>;

static int index_of(int l, int m, int lmax) { return m * (2 * lmax + 1 - m) / 2 + l; }

static Complexes random_coeffs(int lmax, int mmax, int fields) {
  const int count = index_of(lmax, mmax, lmax) + 1;
  Complexes coeffs;
  for (int i = 0; i < fields * count; ++i)
    coeffs.emplace_back(noise(1)[0], i % count > lmax ? noise(1)[0] : 0);
  return coeffs;
}

template <class Values>
static Longs parts_of(const Values& values) {
  Longs parts;
  for (auto value : values) parts.insert(parts.end(), {value.real(), value.imag()});
  return parts;
}

CHECK(sums_at_points_and_their_transpose) {
  const int lmax = 23, mmax = 20, thetas = 35, count = 75, size = index_of(lmax, mmax, lmax) + 1;
  Doubles cosine_minus_one, sine;
  for (int i = 0; i < thetas; ++i) {
    const Long theta = PI / 2 * std::pow(i / (thetas - 1.0L), 4);
    cosine_minus_one.push_back(std::cos(theta) - 1), sine.push_back(std::sin(theta));
  }
  Indices ring;
  Complexes turn;
  for (int p = 0; p < count; ++p)
    ring.push_back(2 * thetas * p / count), turn.push_back(std::polar(1.0, 1.0 * p));
  const points::Places places{span(cosine_minus_one), span(sine), span(ring), span(turn)};
  for (int fields : {1, 2, 7}) {
    const Complexes coeffs = random_coeffs(lmax, mmax, fields);
    const Doubles values = as<double>(noise(fields * count));
    Longs sums(values.size());
    std::vector<LongComplex> spread(coeffs.size());
    for (int p = 0; p < count; ++p)
      for (int m = 0; m <= mmax; ++m) {
        const int i = ring[p] / 2;
        const Long x = std::cos(std::atan2(Long(sine[i]), 1.0L + cosine_minus_one[i]));
        const Longs functions = legendre(lmax, m, ring[p] % 2 ? -x : x);
        const LongComplex wave = std::polar(1.0L, 1.0L * m * p);
        for (int l = m; l <= lmax; ++l)
          for (int field = 0; field < fields; ++field) {
            const int at = field * size + index_of(l, m, lmax);
            const LongComplex y = functions[l - m] * wave;
            sums[field * count + p] += (m ? 2 : 1) * (LongComplex(coeffs[at]) * y).real();
            spread[at] += Long(values[field * count + p]) * std::conj(y);
          }
      }
    Doubles found_sums(values.size(), 77);
    Complexes found_spread(coeffs.size());
    points::sum(lmax, mmax, places, rows_of(coeffs, fields), rows_of(found_sums, fields));
    points::spread(lmax, mmax, places, rows_of(values, fields), rows_of(found_spread, fields));
    expect_close(as<Long>(found_sums), sums, 1e-12, "sum");
    expect_close(parts_of(found_spread), parts_of(spread), 1e-12, "spread");
  }
}

CHECK(windows_at_points_and_their_transpose) {
  using points::HALO;
  const int rings = 34, columns = 36, stride = columns + 3 * HALO,
            size = (rings + 2 * HALO) * stride;
  Doubles lat{90, -90, 90, -90}, lon{180, 180, -180, -180};
  for (Long x : noise(60)) lat.push_back(89.9 * x), lon.push_back(179.9 * noise(1)[0]);
  const int count = lat.size();
  const points::OnGrid at{span(lat), span(lon), rings, columns};
  const Indices order = points::walk_boxes(at).order;
  for (int width : {2, 6, 8, 10, 16}) {
    const Doubles window = as<double>(noise(width * width / 2)),
                  grids = as<double>(noise(2 * size)), values = as<double>(noise(2 * count));
    Longs sums(values.size()), spread(grids.size());
    for (int p = 0; p < count; ++p) {
      // Each tap's cell and weight along one axis.
      auto taps = [&](double cell) {
        std::vector<std::pair<int, Long>> found;
        const int first = std::floor(cell - width / 2.0L) + 1;
        const Long z = 2 * (cell - width / 2.0L - first) + 1;
        for (int i = 0; i < width; ++i) {
          Long weight = 0;
          for (int k = 0; k < width; ++k)
            weight = weight * (2 * i < width ? z : -z) +
                     window[k * width / 2 + std::min(i, width - 1 - i)];
          found.emplace_back(first + i, weight);
        }
        return found;
      };
      for (auto [i, down] : taps(lat[p] * (rings / -180.0) - 0.5))
        for (auto [j, along] : taps(lon[p] * (columns / 360.0)))
          for (int field = 0; field < 2; ++field) {
            const int cell =
                field * size + (i + rings / 2 + HALO) * stride + j + columns / 2 + HALO;
            sums[field * count + p] += down * along * grids[cell];
            spread[cell] += down * along * values[field * count + p];
          }
    }
    Doubles found_sums(values.size(), 77), found_spread(grids.size());
    points::interpolate(at, span(order), rows_of(window, width), rows_of(grids, 2),
                        rows_of(found_sums, 2));
    points::extirpolate(at, span(order), rows_of(window, width), rows_of(values, 2),
                        rows_of(found_spread, 2));
    expect_close(as<Long>(found_sums), sums, 1e-14, "interpolate");
    expect_close(as<Long>(found_spread), spread, 1e-14, "extirpolate");
  }
}

// exp(−i θ Jx) on the orders −l to l, by its Taylor series. θ l must be moderate.
static std::vector<LongComplex> turned_about_x(std::vector<LongComplex> term, int l, Long theta) {
  Longs e;
  for (int m = -l; m < l; ++m) e.push_back(std::sqrt(Long(l - m) * (l + m + 1)) / 2);
  auto sum = term;
  for (int k = 1; k < 50; ++k) {
    std::vector<LongComplex> next(term.size());
    for (int i = 0; i < 2 * l; ++i) next[i] += e[i] * term[i + 1], next[i + 1] += e[i] * term[i];
    for (int i = 0; i <= 2 * l; ++i) sum[i] += term[i] = next[i] * LongComplex(0, -theta / k);
  }
  return sum;
}

CHECK(rotations_of_each_degree) {
  const int lmax = 37, size = index_of(lmax, lmax, lmax) + 1;
  const Long first = 0.7, theta = 0.2, last = -2.1;
  Complexes turns;
  for (Long angle : {first, theta, last})
    for (int j = 0; j <= lmax; ++j) turns.emplace_back(std::polar(1.0L, -j * angle));
  const Complexes one = random_coeffs(lmax, lmax, 1);
  std::vector<LongComplex> rotated(size);
  for (int l = 0; l <= lmax; ++l) {
    std::vector<LongComplex> a(2 * l + 1);
    for (int m = 0; m <= l; ++m) {
      a[l + m] = LongComplex(one[index_of(l, m, lmax)]) * std::polar(1.0L, -m * first);
      a[l - m] = std::conj(a[l + m]) * (m % 2 ? -1.0L : 1.0L);
    }
    a = turned_about_x(a, l, theta);
    for (int m = 0; m <= l; ++m)
      rotated[index_of(l, m, lmax)] = a[l + m] * std::polar(1.0L, -m * last);
  }
  for (int fields : {1, 2, 9}) {
    Complexes coeffs;
    std::vector<LongComplex> expected;
    for (int i = 0; i < fields * size; ++i) {
      coeffs.push_back(one[i % size] * (1.0 + i / size));
      expected.push_back(rotated[i % size] * (1.0L + i / size));
    }
    for (auto [begin, end] : {std::pair{0, 11}, {11, lmax + 1}})
      wigner::rotate_degrees(begin, end, rows_of(std::as_const(turns), 3), rows_of(coeffs, fields));
    expect_close(parts_of(coeffs), parts_of(expected), 1e-14, "rotation");
  }
}

template <class Real>
static void check_models(ptrdiff_t points, double bound) {
  using namespace models;
  constexpr int LAYERS = 5;
  const Longs a = noise(LAYERS * points), b = noise(LAYERS * points), mix = noise(LAYERS * LAYERS);
  const std::vector<Real> given_a = as<Real>(a), given_b = as<Real>(b), given_mix = as<Real>(mix);
  Longs sum(a.size()), mixed(a.size());
  for (int p = 0; p < points; ++p)
    for (int k = 0, i = p; k < LAYERS; ++k, i += points) {
      sum[i] = 2 * a[p] - a[i] * b[i] + 3 * a[i] * b[k * points + p / 2];
      for (int j = 0; j < LAYERS; ++j) mixed[i] += mix[k * LAYERS + j] * a[j * points + p];
    }
  std::vector<Real> out(a.size()), row(points);
  const models::Rows<const Real> x{given_a.data(), points}, y{given_b.data(), points};
  const models::Rows<Real> result{out.data(), points};
  Team team(3);
  Loops<Real>::add_up(
      {{result,
        {{Kind::single, 2, {x.first, 0}, {}}, {Kind::product, -1, x, y}, {Kind::paired, 3, x, y}}}},
      {LAYERS, size_t(points)}, team);
  expect_close(as<Long>(out), sum, bound, "a sum of products");
  Loops<Real>::mix_layers(rows_of(given_mix, LAYERS), x, result, points);
  expect_close(as<Long>(out), mixed, bound, "mixed layers");
  row.back() = -99;
  expect_close({Loops<Real>::largest({row.data(), row.size()})}, {99}, 0, "the largest");
}

CHECK(a_gather_of_complex_numbers) {
  const Doubles source{1, 2, 3, 4, 5, 6, 7, 8}, factors{2, 9, -1};
  const Indices places{1, -1, 0};
  Doubles out(12, NAN);
  gather<double>({source.data(), 2, 4}, span(places), span(factors), {out.data(), 2, 6});
  expect_close(as<Long>(out), {6, 8, 0, 0, -1, -2, 14, 16, 0, 0, -5, -6}, 0, "gathered");
}

CHECK(the_loops_of_the_models) {
  for (int points : {2, 38, 30002})
    check_models<float>(points, 2e-6), check_models<double>(points, 4e-15);
}

CHECK(double_doubles_keep_what_doubles_lose) {
  const Doubles third(11, 1 / 3.0), rest(11, 1 / 3.0L - 1 / 3.0), seven(11, 7), zero(11);
  for (auto [operation, expected] :
       {std::pair{&wide_add, 22 / 3.0L}, {&wide_multiply, 7 / 3.0L}, {&wide_divide, 1 / 21.0L}}) {
    const WideArray found = operation(span(third), span(rest), span(seven), span(zero));
    for (int i : {0, 10})
      expect_close({Long(found.high[i]) + found.low[i]}, {expected}, 1e-18, "double-double");
  }
}

}  // namespace sphtrans::checks
