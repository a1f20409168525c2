// The sums from which the models' steps are made. Arrays are rows of points, one row a
// layer. A point's result does not depend on where in its row it lies, nor on the threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "support/span.hpp"
#include "support/team.hpp"

namespace sphtrans::models {

// With a stride of 0, one row stands for all.
template <class Real>
struct Rows {
  Real* first = nullptr;
  ptrdiff_t stride = 0;

  Real* operator[](size_t row) const { return first + ptrdiff_t(row) * stride; }
};

struct Extent {
  size_t rows, points;
};

enum class Kind {
  single,   // factor a
  product,  // factor a b
  paired,   // the same, where each b multiplies two a: the parts of a complex number
};

template <class Real>
struct Product {
  Kind kind;
  Real factor;
  Rows<const Real> a, b;
};

template <class Real>
struct Sum {
  Rows<Real> out;
  std::vector<Product<Real>> products;
};

// Calls work(begin, end) on ranges that cover `count` items of `size` numbers each.
template <class Work>
void share(Team& team, size_t count, size_t size, Work work) {
  constexpr size_t LEAST_TASK = 1 << 15;  // numbers that make a task worth a thread
  constexpr size_t TASKS_A_THREAD = 4;
  const size_t threads = std::min({size_t(team.threads()), count * size / LEAST_TASK, count});
  if (threads < 2) return work(size_t(0), count);
  const size_t tasks = std::min(count, TASKS_A_THREAD * threads);
  team.run(int(tasks), int(threads),
           [&](int task, int) { work(count * task / tasks, count * (task + 1) / tasks); });
}

template <class Real>
struct Loops {
  using In = Rows<const Real>;
  using Out = Rows<Real>;

  // Forms each sum in turn on one short piece of a row after another, so that memory is read once.
  // A sum may write to an operand of any product.
  static void add_up(const std::vector<Sum<Real>>& sums, Extent, Team&);

  // The greatest |x|, or NaN unless all are finite.
  static double largest(Span<const Real> values);

  // out[k] = Σ matrix(k, j) values[j].
  static void mix_layers(Matrix<const Real> matrix, In values, Out out, size_t points);
};

}  // namespace sphtrans::models
