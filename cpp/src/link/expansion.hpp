// A solution as coefficients, and the functions of each axis that they multiply.
#pragma once

#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "functions.hpp"

namespace fpde::detail {

constexpr Index kMostAxes = 64;

struct Expansion;

struct ExpansionAxis {
  std::shared_ptr<const AxisFunctions> functions;
  /// If not null, these take the functions' place: in the flux along this axis, and in the fluxes
  /// along the others.
  std::shared_ptr<const AxisFunctions> fluxes, weighted;
  /// If not null, the flux along this axis has these coefficients and functions of its own.
  std::shared_ptr<const Expansion> own_flux;
  /// Those of the functions that have coefficients, in rising order.
  std::vector<Index> used;
  /// As JSON, which only Python reads.
  std::string name, basis;

  [[nodiscard]] Index size() const { return count_of(used); }
  /// The used columns of a row-major matrix that has one for each function.
  [[nodiscard]] std::vector<double> narrowed(std::vector<double> matrix) const;
};

struct Expansion {
  std::vector<ExpansionAxis> axes;
  bool steady = false;
  /// If 0, `coefficients` is the whole tensor. Otherwise that is a sum of so many outer products,
  /// and `coefficients` holds a (size, terms) matrix for one axis after another.
  Index terms = 0;
  std::shared_ptr<const Buffer> coefficients;
  double backward_error = 0;
  double error_estimate = std::numeric_limits<double>::quiet_NaN();
  std::string warning;
  /// Where Python checked its tolerance: JSON and numbers that are only passed on.
  std::string promise;
  std::vector<double> promise_numbers;

  [[nodiscard]] std::vector<Index> shape() const;
  /// The shape in which `coefficients` is held.
  [[nodiscard]] std::vector<Index> stored_shape() const;
};

/// Whether a tensor of this shape fits in the memory that is free.
bool has_room_for(const std::vector<Index>& shape);

/// These throw std::invalid_argument, and otherwise return the axis.
Index checked_axis(int axis, Index count);
Index checked_space_axis(int axis, Index count, bool steady);

}  // namespace fpde::detail
