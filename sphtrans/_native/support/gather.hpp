// A change of layout for complex numbers, which lie as pairs of reals.
#pragma once

#include <algorithm>
#include <cstdint>

#include "support/span.hpp"

namespace sphtrans {

// out[row][i] = factors[i] source[row][places[i]], or 0 where the place is negative.
template <class Real>
void gather(Matrix<const Real> source, Span<const int64_t> places, Span<const Real> factors,
            Matrix<Real> out) {
  require(out.rows == source.rows && out.columns == 2 * places.size() &&
              factors.size() == places.size(),
          "the places do not fit the result");
  for (int64_t place : places) require(2 * place + 1 < int64_t(source.columns), "no such place");
  typedef Real Pair __attribute__((vector_size(2 * sizeof(Real)), aligned(1), may_alias));
  const int64_t* const at = places.data();
  const Real* const factor = factors.data();
  for (size_t row = 0, count = places.size(); row < out.rows; ++row) {
    const Pair* from = reinterpret_cast<const Pair*>(&source(row, 0));
    Pair* to = reinterpret_cast<Pair*>(&out(row, 0));
    // A row is read out of order, so the next is fetched in order, a share with each line written.
    const size_t size = source.columns / 2, line = 64 / sizeof(Pair);
    const size_t share = (line * size + count - 1) / std::max<size_t>(count, 1);
    for (size_t begin = 0, ahead = 0, due = 0; begin < count; begin += line) {
      for (due = std::min(due + share, row + 1 < out.rows ? size : 0); ahead < due; ahead += line)
        __builtin_prefetch(reinterpret_cast<const Pair*>(&source(row + 1, 0)) + ahead, 0, 2);
      for (size_t i = begin, end = std::min(count, begin + line); i < end; ++i)
        to[i] = at[i] < 0 ? Pair{} : factor[i] * from[at[i]];
    }
  }
}

}  // namespace sphtrans
