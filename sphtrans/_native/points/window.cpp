#include "points/window.hpp"

#include <numeric>

#include "support/simd.hpp"

namespace sphtrans::points {
namespace {

// Where points lie, in cells from the middle of the grid, which keeps their digits.
struct Cells {
  const OnGrid at;
  const double down = at.rings / -180.0, across = at.columns / 360.0;
  const ptrdiff_t stride = at.columns + 3 * HALO;

  explicit Cells(OnGrid given) : at(given) {
    require(at.lat.size() == at.lon.size() && at.rings > 0 && at.columns > 0 && at.rings % 2 == 0 &&
                at.columns % 2 == 0,
            "the points or the grid are malformed");
  }
  INLINE std::pair<double, double> of(size_t point) const {
    constexpr double LAST = 180 + 1e-6;  // reducing a longitude may round past 180
    require(
        point < at.lat.size() && std::abs(at.lat(point)) <= 90 && std::abs(at.lon(point)) <= LAST,
        "a point is off the grid");
    return {at.lat(point) * down - 0.5, at.lon(point) * across};
  }
};

// Calls body(point, a later point, offset of the corner, φ down the rows, φ along N fours). Both
// lists of φ have the window in their middle.
template <int N, class Body>
INLINE void each_window(const Cells& cells, Span<const int64_t> some, Matrix<const double> window,
                        Body body) {
  constexpr int HALF = N / 2, AHEAD = 16;
  const int half = window.columns;
  Four polynomial[2 * HALO][HALF] = {};
  for (int k = 0; k < 2 * half; ++k)
    std::memcpy(reinterpret_cast<double*>(polynomial[k]) + 2 * N - half, &window(k, 0), 8 * half);
  const ptrdiff_t middle = (cells.at.rings / 2 + HALO + 1 - half) * cells.stride +
                           (cells.at.columns / 2 + HALO + 1 - 2 * N);
  for (size_t i = 0; i < some.size(); ++i) {
    const int64_t later = some(std::min(i + AHEAD, some.size() - 1));
    EACH(axis, 2) __builtin_prefetch((axis ? cells.at.lon : cells.at.lat).data() + later);
    const auto [y, x] = cells.of(some(i));
    const double row = std::floor(y), column = std::floor(x);
    const Four z[2] = {2 * (y - row) - 1 - Four{}, 2 * (x - column) - 1 - Four{}},
               squares[2] = {z[0] * z[0], z[1] * z[1]};
    // The odd powers and the even ones, whose difference is the window's other half.
    Four sums[2][2][HALF] = {}, weights[2][N];
    for (int k = 0; k < half; ++k)
      EACH(parity, 2)
        EACH(v, HALF)
          EACH(axis, 2)
            sums[axis][parity][v] =
                madd(sums[axis][parity][v], squares[axis], polynomial[2 * k + parity][v]);
    EACH(axis, 2)
      EACH(v, HALF) {
        const Four odd = sums[axis][0][v], even = sums[axis][1][v],
                   other = madd(-z[axis], odd, even);
        weights[axis][v] = madd(z[axis], odd, even);
        weights[axis][N - 1 - v] = Four{other[3], other[2], other[1], other[0]};
      }
    double down[4 * N];
    EACH(v, N) store(down + 4 * v, weights[0][v]);
    body(some(i), later, middle + ptrdiff_t(row) * cells.stride + ptrdiff_t(column),
         down + 2 * N - half, weights[1]);
  }
}

template <class Grids, class Values, class Body>
void with_fours(const Cells& cells, Matrix<const double> window, Grids grids, Values values,
                Body body) {
  require(window.columns >= 1 && window.columns <= HALO && window.rows == 2 * window.columns &&
              grids.rows == values.rows && values.columns == cells.at.lat.size() &&
              ptrdiff_t(grids.columns) == (cells.at.rings + 2 * HALO) * cells.stride,
          "the window, the grids and the values do not fit");
  window.columns > 4 ? body(Constant<4>{}) : body(Constant<2>{});
}

}  // namespace

Walked walk_boxes(OnGrid at) {
  constexpr int SIDE = 2 * HALO;
  const Cells cells(at);
  const size_t bands = (at.rings + 1) / SIDE + 1, boxes = at.columns / SIDE + 1;
  auto box_of = [&](size_t point) INLINED {
    const auto [y, x] = cells.of(point);
    return size_t(int(std::floor(y)) + at.rings / 2 + 1) / SIDE * boxes +
           unsigned(int(x) + at.columns / 2) / SIDE;
  };
  std::vector<int64_t> next(bands * boxes + 1);
  for (size_t point = 0; point < at.lat.size(); ++point) ++next[box_of(point) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  Walked walked{std::vector<int64_t>(at.lat.size()), {}};
  for (size_t band = 0; band <= bands; ++band) walked.band_starts.push_back(next[band * boxes]);
  for (size_t point = 0; point < at.lat.size(); ++point)
    walked.order[next[box_of(point)]++] = point;
  return walked;
}

void interpolate(OnGrid at, Span<const int64_t> some, Matrix<const double> window,
                 Matrix<const double> grids, Matrix<double> values) {
  const Cells cells(at);
  const int width = window.rows;
  with_fours(cells, window, grids, values, [&](auto fours) {
    constexpr int N = fours();
    auto sum = [&](int64_t point, int64_t later, ptrdiff_t corner, const double* down,
                   const Four* along) INLINED {
      for (size_t field = 0; field < grids.rows; ++field) {
        __builtin_prefetch(values.data() + field * values.columns + later, 1);
        const double* row = &grids(field, corner);
        Four sums[2][N] = {}, total{};
        for (int i = 0; i < width; i += 2)
          EACH(j, 2) {
            EACH(v, N)
              sums[j][v] = madd(down[i + j] - Four{}, load_as<Four>(row + 4 * v), sums[j][v]);
            row += cells.stride;
          }
        EACH(v, N / 2)
          total += madd(sums[0][v] + sums[1][v], along[v],
                        (sums[0][v + N / 2] + sums[1][v + N / 2]) * along[v + N / 2]);
        values(field, point) = (total[0] + total[2]) + (total[1] + total[3]);
      }
    };
    each_window<N>(cells, some, window, sum);
  });
}

void extirpolate(OnGrid at, Span<const int64_t> some, Matrix<const double> window,
                 Matrix<const double> values, Matrix<double> grids) {
  const Cells cells(at);
  const int width = window.rows;
  with_fours(cells, window, grids, values, [&](auto fours) {
    constexpr int N = fours();
    auto add = [&](int64_t point, int64_t later, ptrdiff_t corner, const double* down,
                   const Four* along) INLINED {
      for (size_t field = 0; field < grids.rows; ++field) {
        __builtin_prefetch(values.data() + field * values.columns + later);
        double* row = &grids(field, corner);
        Four shares[N];
        EACH(v, N) shares[v] = along[v] * values(field, point);
        for (int i = 0; i < width; ++i, row += cells.stride) {
          const Four weight = down[i] - Four{};
          EACH(v, N) store(row + 4 * v, madd(weight, shares[v], load_as<Four>(row + 4 * v)));
        }
      }
    };
    each_window<N>(cells, some, window, add);
  });
}

}  // namespace sphtrans::points
