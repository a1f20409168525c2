// The array between the two stages: (fields, tiles, orders, 4, TILE). A tile is one cache line of
// ring pairs, and the four parts are even.real, even.imag, odd.real and odd.imag.
#pragma once

#include "bindings.hpp"
#include "simd.hpp"

namespace sphtrans {

template <class Real>
constexpr int TILE = 64 / sizeof(Real);

// The part of the modes that matters, since high orders vanish towards the poles. Where the stages
// are given one, they neither read nor write the rest.
struct Reach {
  std::vector<int> orders;  // for each tile
  std::vector<int> pairs;   // for each order, in whole tiles
};

template <class Real>
struct Modes {
  Real* data;
  ptrdiff_t field_stride, tile_stride;
  int fields, pairs;

  Modes(Out<Real, 5> array, int orders)
      : data(array.data()),
        field_stride(array.stride(0)),
        tile_stride(array.stride(1)),
        fields(array.shape(0)),
        pairs(array.shape(1) * TILE<Real>) {
    require(int(array.shape(2)) >= orders && array.shape(3) == 4 && array.shape(4) == TILE<Real>,
            "modes have the wrong shape");
  }
  // The modes of one field and order.
  Modes slice(int field, int order) const {
    Modes part = *this;
    part.data += field * field_stride + order * 4 * TILE<Real>;
    return part;
  }
  INLINE ptrdiff_t offset(unsigned pair) const {
    return pair / TILE<Real> * tile_stride + pair % TILE<Real>;
  }
  INLINE Real* at(unsigned pair, int part = 0) const {
    return data + offset(pair) + part * TILE<Real>;
  }
  // Tiles are far apart, so the hardware does not see them coming.
  template <int Write>
  INLINE void prefetch(int pair, int count) const {
    for (int j = 0; j < count; j += TILE<Real>)
      EACH(part, 4) __builtin_prefetch(at(pair + j, part), Write, 2);
  }
  void clear_from(int pair) const {
    for (int j = pair; j < pairs; j += W)
      EACH(part, 4) narrow(at(j, part), Vec{});
  }
};

}  // namespace sphtrans
