// A problem that Python has prepared with `Solver.export`, solved for the caller's own data.
#pragma once

#include <cstddef>
#include <fpde/common.hpp>
#include <fpde/plan.hpp>
#include <memory>
#include <string>
#include <vector>

namespace fpde {

namespace detail {
struct PlanFile;
}

/// A plan file cannot be read, or is truncated, damaged, foreign or of a newer format.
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

/// Samples on the grid of `Solver::nodes`, row-major (the last axis is the fastest).
/// Whatever is left empty stays as it was in the exported problem.
struct Data {
  /// On all axes.
  Values source = {};
  /// On the space axes.
  Values initial = {};
  /// On the space axes: du/dt at the start, for a time order above 1.
  Values initial_rate = {};
};

/// A solution never changes, and may outlive its solver. Axes are (t, x, y, ...), without t if
/// the problem is steady. A coordinate outside the domain throws std::invalid_argument.
class FPDE_API Solution {
 public:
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

  /// The integral of u over space at time t, which a steady solution ignores.
  [[nodiscard]] double mass(double t = 0) const;

  /// Of the linear solve. Above 1e-13, Python would have warned.
  [[nodiscard]] double backward_error() const { return backward_error_; }

 private:
  friend class Solver;
  Solution() = default;

  std::shared_ptr<const detail::PlanFile> file_;
  std::vector<Index> shape_;
  std::vector<double> coefficients_;
  double backward_error_ = 0;
};

/// A solver never changes: copies are cheap, and any number of threads may use one at once.
///
///     const auto solver = fpde::Solver::load("river.plan");
///     const auto source = solver.sample([](const double* p) { return p[0] * std::sin(p[1]); });
///     const double value = solver.solve({source})({1.0, 0.5});
class FPDE_API Solver {
 public:
  /// A function of one point's coordinates.
  using Function = std::function<double(const double*)>;

  /// Throws FileError unless the file is a whole plan that this release can read.
  static Solver load(const char* path);
  static Solver load(const std::string& path) { return load(path.c_str()); }
  /// From the contents of a plan file, which are copied.
  static Solver from_bytes(const void* bytes, std::size_t size);

  /// The number of axes, time included.
  [[nodiscard]] int axes() const;
  [[nodiscard]] bool steady() const;
  [[nodiscard]] double lower(int axis) const;
  [[nodiscard]] double upper(int axis) const;
  /// Where data must be sampled along an axis.
  [[nodiscard]] std::vector<double> nodes(int axis) const;

  /// f(t, x, ...) on the grid of nodes, for `Data::source`.
  [[nodiscard]] std::vector<double> sample(const Function& f) const;
  /// f(x, ...) on the space axes' nodes, for `Data::initial` and `Data::initial_rate`.
  [[nodiscard]] std::vector<double> sample_space(const Function& f) const;

  /// Throws std::invalid_argument for samples of the wrong number, or that are not finite.
  [[nodiscard]] Solution solve(const Data& data = {}, const Execution& execution = {}) const;

  /// The factorised Kronecker sum alone, for loads that are projected already.
  [[nodiscard]] const Plan& plan() const { return plan_; }

 private:
  explicit Solver(std::shared_ptr<const detail::PlanFile> file);

  std::shared_ptr<const detail::PlanFile> file_;
  Plan plan_;
};

}  // namespace fpde
