// What an integral lacks beyond the places where the infinite ends of an axis are cut off.
#pragma once

#include <vector>

#include "axis/axis_functions.hpp"

namespace fpde::detail {

// Offsets from the origin toward the lower (0) or upper (1) cut-off: 0, then ever larger decades.
std::vector<double> decade_edges(const std::vector<Piece>& pieces, int side);

// One infinite end: its `decade_edges`, and the integral of u between each two, taken upward.
struct Decades {
  std::vector<double> edges;
  std::vector<double> held;
};

// For each end: nothing, the rest of a power of the distance, or an infinity.
std::vector<double> beyond_cut_offs(const std::vector<Decades>& ends);

}  // namespace fpde::detail
