// Arrays are real or complex, of shape (..., rows, points), and broadcast against the result on
// all axes but the last, along which they have no gaps.
#include <complex>

#include "models/atmosphere.hpp"
#include "python.hpp"

namespace sphtrans::models {

using AnyArray = nb::ndarray<nb::ro, nb::device::cpu>;
using Result = nb::ndarray<nb::device::cpu>;

// An array as real numbers.
template <class Real>
class Operand {
 public:
  template <class Array>
  explicit Operand(const Array& array) : array_(array) {
    complex = array.dtype() == nb::dtype<std::complex<Real>>();
    require(complex || array.dtype() == nb::dtype<Real>(), "arrays must have one precision");
    require(array.ndim() > 0 &&
                (length(0) < 2 || array.size() == 0 || array.stride(array.ndim() - 1) == 1),
            "arrays must be contiguous along their last axis");
    points = length(0) * (1 + complex);
  }

  // Axes count back from the last, and those that are absent have length 1.
  size_t length(size_t back) const {
    return back < array_.ndim() ? array_.shape(array_.ndim() - 1 - back) : 1;
  }
  size_t batches() const {
    size_t count = 1;
    for (size_t back = 2; back < array_.ndim(); ++back) count *= length(back);
    return count;
  }
  // The rows that belong to one of the batches of `out`.
  Rows<Real> rows(const Operand& out, size_t batch) const {
    Real* first = static_cast<Real*>(const_cast<void*>(array_.data()));
    for (size_t back = 2; back < array_.ndim(); batch /= out.length(back++)) {
      require(length(back) == 1 || length(back) == out.length(back), "arrays must broadcast");
      first += ptrdiff_t(batch % out.length(back)) * stride(back);
    }
    return {first, stride(1)};
  }
  Rows<const Real> read(const Operand& out, size_t batch) const {
    Rows<Real> found = rows(out, batch);
    return {found.first, found.stride};
  }
  void require_extent(size_t rows, size_t numbers) const {
    require(length(1) == rows && points == numbers, "an array has the wrong rows or points");
  }

  bool complex;
  size_t points;

 private:
  ptrdiff_t stride(size_t back) const {
    return length(back) == 1 ? 0 : array_.stride(array_.ndim() - 1 - back) * (1 + complex);
  }
  AnyArray array_;
};

template <class Work>
static void in_precision_of(const Result& out, Work work) {
  bool single =
      out.dtype() == nb::dtype<float>() || out.dtype() == nb::dtype<std::complex<float>>();
  single ? work(float{}) : work(double{});
}

// `given` is (factor, a) or (factor, a, b).
template <class Real>
static Product<Real> read_product(nb::handle given, const Operand<Real>& out, size_t batch) {
  const size_t size = nb::len(given);
  require(size == 2 || size == 3, "a product is a number and one or two arrays");
  auto operand = [&](int i, bool complex) {
    const Operand<Real> found(nb::cast<AnyArray>(given[i], false));
    require(found.complex == complex, "a product's first array is like the sum, and a second real");
    require(found.length(0) == out.length(0) &&
                (found.length(1) == 1 || found.length(1) == out.length(1)),
            "arrays must broadcast");
    return found.read(out, batch);
  };
  Product<Real> product{
      Kind::single, Real(nb::cast<double>(given[0])), operand(1, out.complex), {}};
  if (size > 2)
    product.kind = out.complex ? Kind::paired : Kind::product, product.b = operand(2, false);
  return product;
}

// `given` holds pairs of a result and its products. All results have one shape.
static void add_up(nb::tuple given, int threads) {
  const Result first = nb::cast<Result>(given[0][0], false);
  in_precision_of(first, [&](auto real) {
    using Real = decltype(real);
    const Operand<Real> like(first);
    Team team(threads);
    for (size_t batch = 0; batch < like.batches(); ++batch) {
      std::vector<Sum<Real>> sums;
      for (nb::handle pair : given) {
        const Operand<Real> out(nb::cast<Result>(pair[0], false));
        out.require_extent(like.length(1), like.points);
        sums.push_back({out.rows(like, batch), {}});
        for (nb::handle product : pair[1])
          sums.back().products.push_back(read_product(product, out, batch));
      }
      without_gil([&] { Loops<Real>::add_up(sums, {like.length(1), like.points}, team); });
    }
  });
}

template <class Real>
static void mix_layers(Matrix<const Real> matrix, AnyArray given, Result result, int threads) {
  const Operand<Real> values(given), out(result);
  values.require_extent(matrix.columns, out.points);
  out.require_extent(matrix.rows, out.points);
  nb::gil_scoped_release release;
  Team team(threads);
  for (size_t i = 0; i < out.batches(); ++i) {
    const auto from = values.read(out, i);
    const auto to = out.rows(out, i);
    share(team, out.points, matrix.rows, [&](size_t begin, size_t end) {
      Loops<Real>::mix_layers(matrix, {from.first + begin, from.stride},
                              {to.first + begin, to.stride}, end - begin);
    });
  }
}

template <class Real>
static void largest(Matrix<const Real> values, Span<double> out, int threads) {
  require(out.size() == values.rows, "there must be one result a row");
  nb::gil_scoped_release release;
  Team team(threads);
  share(team, values.rows, values.columns, [&](size_t begin, size_t end) {
    for (size_t k = begin; k < end; ++k)
      out(k) = Loops<Real>::largest({values.data() + k * values.columns, values.columns});
  });
}

// The rows of `layers` are those of a Column, and `gas` has the numbers of a Gas.
static std::pair<Column, Gas> read_air(Matrix<const double> layers, nb::tuple gas) {
  require(layers.rows == 4 && layers.columns > 0, "a column has four numbers a layer");
  auto row = [&](int i) { return Span<const double>{&layers(i, 0), layers.columns}; };
  auto number = [&](int i) { return nb::cast<double>(gas[i]); };
  return {{row(0), row(1), row(2), row(3)}, {number(0), number(1), number(2)}};
}

// The rows of one member, which must have this extent.
template <class Real, class Array = AnyArray>
static Rows<Real> rows_of(nb::handle given, size_t rows, size_t numbers) {
  const Operand<std::remove_const_t<Real>> found(nb::cast<Array>(given, false));
  found.require_extent(rows, numbers);
  require(found.batches() == 1, "a pass takes one member");
  const auto own = found.rows(found, 0);
  return {own.first, own.stride};
}

// The last three rows of `room` are the surface's.
template <class Real>
static void grid_terms(Matrix<Real> room, size_t points, Matrix<const double> layers, nb::tuple gas,
                       int threads) {
  const auto air = read_air(layers, gas);
  const size_t n = layers.columns, count = room.rows > 3 ? (room.rows - 3) / n : 0;
  require(count >= 7 && count % 3 == 1 && room.rows == count * n + 3 &&
              round_up(points, 64 / sizeof(Real)) <= room.columns,
          "the array does not hold the fields of these layers");
  const ptrdiff_t stride = room.columns;
  nb::gil_scoped_release release;
  Team team(threads);
  Atmosphere<Real>::grid_terms(air.first, air.second, {room.data(), stride}, (count - 4) / 3,
                               {room.data() + count * n * stride, stride}, points, team);
}

template <class Real>
static void add_bernoulli(Span<const Real> stiffness, nb::handle energy, nb::handle temperature,
                          nb::handle surface, nb::handle rate, Matrix<const double> layers,
                          nb::tuple gas, int threads) {
  const auto air = read_air(layers, gas);
  const size_t n = layers.columns, numbers = 2 * stiffness.size();
  const auto kinetic = rows_of<const Real>(energy, n, numbers),
             t = rows_of<const Real>(temperature, n, numbers),
             ground = rows_of<const Real>(surface, 1, numbers);
  const auto out = rows_of<Real, Result>(rate, n, numbers);
  nb::gil_scoped_release release;
  Team team(threads);
  Atmosphere<Real>::add_bernoulli(air.first, air.second, kinetic, t, ground.first, stiffness, out,
                                  team);
}

// `states` and `modes` are in the order of Steps and of Waves.
template <class Real>
static void adams(Span<const Real> stiffness, nb::tuple states, nb::tuple modes,
                  Matrix<const double> layers, nb::tuple gas, double dt, int threads) {
  const auto air = read_air(layers, gas);
  const size_t n = layers.columns, rows = nb::len(nb::handle(states[0])), count = stiffness.size();
  auto out = [&](int i) { return rows_of<Real, Result>(states[i], rows, 2 * count); };
  auto in = [&](int i) { return rows_of<const Real>(states[i], rows, 2 * count); };
  const auto rates =
      states[8].is_none() ? Rows<const Real>{} : rows_of<const Real>(states[8], rows, count);
  const Steps<Real> steps{out(0), out(1), out(2), in(3), in(4), in(5), in(6), in(7), rates};
  auto matrix = [&](int i) { return nb::cast<Matrix<const Real>>(modes[i], false); };
  auto vector = [&](int i) { return nb::cast<Span<const Real>>(modes[i], false); };
  const Waves<Real> waves{matrix(0), matrix(1), vector(2), vector(3), stiffness};
  for (int i = 0; i < 2; ++i)
    require(
        matrix(i).rows == n && matrix(i).columns == n && vector(2 + i).size() == n && rows > 3 * n,
        "the modes or the state do not fit the layers");
  nb::gil_scoped_release release;
  Team team(threads);
  Atmosphere<Real>::adams(air.first, air.second, waves, steps, rows, dt, team);
}

template <class Real>
static void bind_precision(nb::module_& module) {
  const auto exact = nb::arg().noconvert();  // or a kernel could write to a copy
  const auto any = nb::arg();
  module.def("largest", &largest<Real>, exact, exact, any);
  module.def("mix_layers", &mix_layers<Real>, exact, exact, exact, any);
  module.def("grid_terms", &grid_terms<Real>, exact, any, any, any, any);
  module.def("add_bernoulli", &add_bernoulli<Real>, exact, any, any, any, any, any, any, any);
  module.def("adams", &adams<Real>, exact, any, any, any, any, any, any);
}

}  // namespace sphtrans::models

namespace sphtrans {

void bind_models(nb::module_& module) {
  module.def("add_up", &models::add_up, nb::arg().noconvert(), nb::arg());
  models::bind_precision<double>(module);
  models::bind_precision<float>(module);
}

}  // namespace sphtrans
