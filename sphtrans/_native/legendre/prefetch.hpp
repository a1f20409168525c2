// Which of a group's memory to fetch ahead. None of this changes a result.
#pragma once

#include "legendre/group.hpp"

namespace sphtrans {

template <class Real>
struct GroupPrefetch {
  const GroupCall<Real>& call;

  // Asks for a group's coefficients over about `calls` calls of fetch, if they fit in cache.
  void coefficients(const Group& group, int calls) const {
    Lookahead& ahead = call.scratch.coeffs_ahead;
    const int bytes = 2 * sizeof(Real) * (call.geometry.lmax + 1 - group.base);
    const int starts =
        point(ahead, group, [&](int field, int slot) { return call.series(field, slot); });
    ahead.begin(starts, bytes * starts > tuning::FETCHED_BYTES ? 0 : bytes / Lookahead::PIECE + 1,
                Lookahead::PIECE, calls);
  }
  // Asks for its modes at the pairs [begin, end).
  void modes(const Group& group, int begin, int end, int calls) const {
    Lookahead& ahead = call.scratch.modes_ahead;
    const int starts =
        point(ahead, group, [&](int field, int slot) { return call.modes(field, slot).at(begin); });
    ahead.begin(starts, (end - begin + TILE<Real> - 1) / TILE<Real>,
                call.layout.tile_stride() * sizeof(Real), calls);
  }
  INLINE void fetch() const {
    call.scratch.modes_ahead.fetch();
    call.scratch.coeffs_ahead.fetch();
  }

 private:
  template <class Address>
  int point(Lookahead& ahead, const Group& group, Address address) const {
    int starts = 0;
    for (int slot : group.slots)
      for (int field = 0; field < call.batch.fields && starts < Lookahead::MOST_STARTS; ++field)
        ahead.start[starts++] = reinterpret_cast<const char*>(address(field, slot));
    return starts;
  }
};

}  // namespace sphtrans
