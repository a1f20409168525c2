#include "points/sums.hpp"
#include "points/window.hpp"
#include "python.hpp"

namespace sphtrans {

template <class In, class Out, void (*Kernel)(int, int, points::Places, In, Out)>
static void at_points(int lmax, int mmax, Span<const double> cosine_minus_one,
                      Span<const double> sine, Span<const int64_t> ring,
                      Span<const points::Complex> turn, In in, Out out) {
  Kernel(lmax, mmax, {cosine_minus_one, sine, ring, turn}, in, out);
}

template <class In, class Out,
          void (*Kernel)(points::OnGrid, Span<const int64_t>, Matrix<const double>, In, Out)>
static void by_window(Span<const double> lat, Span<const double> lon, int rings, int columns,
                      Span<const int64_t> some, Matrix<const double> window, In in, Out out) {
  Kernel({lat, lon, rings, columns}, some, window, in, out);
}

void bind_points(nb::module_& module) {
  using points::Complex;
  module.def("sum_at_points", &at_points<Matrix<const Complex>, Matrix<double>, points::sum>,
             WithoutGil());
  module.def("spread_from_points",
             &at_points<Matrix<const double>, Matrix<Complex>, points::spread>, WithoutGil());
  module.attr("HALO") = points::HALO;
  module.def("walk_boxes",
             [](Span<const double> lat, Span<const double> lon, int rings, int columns) {
               points::Walked walked =
                   without_gil([&] { return points::walk_boxes({lat, lon, rings, columns}); });
               return nb::make_tuple(to_numpy(std::move(walked.order)),
                                     to_numpy(std::move(walked.band_starts)));
             });
  using In = Matrix<const double>;
  module.def("interpolate", &by_window<In, Matrix<double>, points::interpolate>, WithoutGil());
  module.def("extirpolate", &by_window<In, Matrix<double>, points::extirpolate>, WithoutGil());
}

}  // namespace sphtrans
