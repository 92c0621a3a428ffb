// A solution, its derivatives and its fluxes.
#pragma once

#include <fpde/common.hpp>
#include <memory>
#include <string>
#include <vector>

namespace fpde {

namespace detail {
struct Expansion;
}

/// A file cannot be read or written, or is truncated, damaged, foreign or of a newer format.
class FPDE_API FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Numbers that the caller owns, needed only during the call that they are passed to.
struct Values {
  Values() = default;
  Values(const double* first, Index count) : data(first), size(count) {}
  // NOLINTNEXTLINE(misc-explicit-constructor): a vector is meant to convert.
  Values(const std::vector<double>& all) : Values(all.data(), static_cast<Index>(all.size())) {}

  const double* data = nullptr;
  Index size = 0;
};

/// A function on the problem's box. It never changes, copies are cheap, and it may outlive whatever
/// made it. Axes are (t, x, y, ...), counted from 0, without t if the problem is steady. A
/// coordinate outside the domain throws std::invalid_argument.
class FPDE_API Field {
 public:
  /// The number of axes, time included.
  [[nodiscard]] int axes() const;
  [[nodiscard]] bool steady() const;
  /// An end may be infinite.
  [[nodiscard]] double lower(int axis) const;
  [[nodiscard]] double upper(int axis) const;

  /// The value at one point: u({t, x}).
  double operator()(const std::vector<double>& point) const;

  /// The row-major values at every combination of the coordinates, one list for each axis.
  [[nodiscard]] std::vector<double> grid(const std::vector<std::vector<double>>& coordinates,
                                         const Execution& execution = {}) const;
  /// The same, into the caller's buffer.
  void grid(const std::vector<Values>& coordinates, double* values,
            const Execution& execution = {}) const;

  /// The values at `count` scattered points, whose coordinates follow one another in `points`.
  void at_points(const double* points, Index count, double* values,
                 const Execution& execution = {}) const;

 private:
  friend class Solution;
  explicit Field(std::shared_ptr<const detail::Expansion> expansion);

  std::shared_ptr<const detail::Expansion> expansion_;
};

///     const auto u = fpde::Solution::load("river.fpde");
///     const double outflow = u.flux(1)({2.0, u.upper(1)});
class FPDE_API Solution : public Field {
 public:
  /// Reads a file that `save` wrote, here or in Python. Throws FileError.
  static Solution load(const std::string& path);
  /// Writes a file that Python's `fpde.load` opens. Throws FileError, and then leaves whole any
  /// file that was there.
  void save(const std::string& path) const;

  /// du/dx along a space axis.
  [[nodiscard]] Field derivative(int axis) const;
  /// The flux v u + q along a space axis, advective and dispersive, positive toward its upper end.
  /// Throws std::invalid_argument if the plan or the file holds none.
  [[nodiscard]] Field flux(int axis) const;

  /// The integral of u over space at time t, which a steady solution ignores. It is infinite if u
  /// does not fall off toward an infinite end.
  [[nodiscard]] double mass(double t = 0) const;

  /// Of the coefficients: on each axis its unknowns, then one entry for each start or boundary
  /// value that it carries.
  [[nodiscard]] std::vector<Index> shape() const;
  /// A row-major copy.
  [[nodiscard]] std::vector<double> coefficients() const;
  /// The same, into the caller's buffer of `count` entries.
  void coefficients(double* values, Index count) const;

  /// Of the linear solve.
  [[nodiscard]] double backward_error() const;
  /// What Python would have warned of: a nearly singular system, or an estimated error between
  /// 3e-5 and 1e-3. Empty if all is well.
  [[nodiscard]] const std::string& warning() const;
  /// Of max |error| / max |u|: the one that Python saved, or a rough one if Python chose the plan's
  /// bases; otherwise NaN.
  [[nodiscard]] double error_estimate() const;

 private:
  friend class Solver;
  explicit Solution(detail::Expansion expansion);
};

}  // namespace fpde
