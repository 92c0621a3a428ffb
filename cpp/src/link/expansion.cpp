#include "expansion.hpp"

#include <algorithm>
#include <numeric>

#include "platform/platform.hpp"

namespace fpde::detail {

std::vector<double> ExpansionAxis::narrowed(std::vector<double> matrix) const {
  if (size() == functions->size) return matrix;
  Index kept = 0;
  for (Index row = 0; row < count_of(matrix); row += functions->size) {
    for (const Index column : used) matrix[kept++] = matrix[row + column];
  }
  matrix.resize(kept);
  return matrix;
}

std::vector<Index> Expansion::shape() const {
  std::vector<Index> sizes;
  sizes.reserve(axes.size());
  for (const ExpansionAxis& axis : axes) sizes.push_back(axis.size());
  return sizes;
}

std::vector<Index> Expansion::stored_shape() const {
  std::vector<Index> sizes = shape();
  if (terms == 0) return sizes;
  return {std::accumulate(sizes.begin(), sizes.end(), Index{0}), terms};
}

bool has_room_for(const std::vector<Index>& shape) {
  constexpr double kSurelyFits = 64e6, kAddressable = 1e18;
  double bytes = sizeof(double);
  for (const Index size : shape) bytes *= static_cast<double>(size);
  return bytes <= kSurelyFits || bytes <= std::min(platform::available_memory(), kAddressable);
}

Index checked_axis(int axis, Index count) {
  if (axis < 0 || axis >= count) {
    throw std::invalid_argument("axis must be from 0 to " + std::to_string(count - 1) + ", not " +
                                std::to_string(axis));
  }
  return axis;
}

Index checked_space_axis(int axis, Index count, bool steady) {
  if (axis == 0 && !steady) {
    throw std::invalid_argument("axis 0 is time, but this needs a space axis: the first is 1");
  }
  return checked_axis(axis, count);
}

}  // namespace fpde::detail
