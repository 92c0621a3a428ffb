// A problem that Python has prepared with `Solver.export`, solved for the caller's own data.
#pragma once

#include <cstddef>
#include <fpde/common.hpp>
#include <fpde/plan.hpp>
#include <fpde/solution.hpp>
#include <memory>
#include <string>
#include <vector>

namespace fpde {

namespace detail {
struct Prepared;
}

/// The release of this library, such as "0.1.0".
FPDE_API const char* version();

/// The plan's bases cannot resolve the data: the estimated error is above 1e-3.
class FPDE_API AccuracyError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Side : unsigned char { kLower, kUpper };

/// What one end prescribes: u at a Dirichlet end, the inward flux at a Flux end, or the value
/// outside a Robin end.
struct EndData {
  /// A space axis.
  int axis = 0;
  Side side = Side::kLower;
  /// On all other axes, time included. A steady problem on one axis takes a single number.
  Values samples = {};
};

struct PointMass {
  /// A coordinate for each space axis.
  std::vector<double> at;
  double mass = 1;
};

struct PointSource {
  /// A coordinate for each space axis.
  std::vector<double> at;
  /// On the nodes of time. A steady problem takes a single number.
  Values rate = {};
};

// The namespace changes with the layout, so that a program compiled for another fails to link.
inline namespace layout2 {

/// Samples on the grid of `Solver::nodes`, row-major (the last axis is the fastest).
/// Whatever is left empty stays as it was in the exported problem.
struct Data {
  /// On all axes. With `point_sources` it makes up the source: either replaces the exported one.
  Values source = {};
  /// On the space axes. With `point_masses` it makes up the start, likewise.
  Values initial = {};
  /// On the space axes: du/dt at the start, for a time order above 1.
  Values initial_rate = {};
  std::vector<EndData> ends = {};
  std::vector<PointMass> point_masses = {};
  std::vector<PointSource> point_sources = {};
};

}  // namespace layout2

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
  /// An end may be infinite.
  [[nodiscard]] double lower(int axis) const;
  [[nodiscard]] double upper(int axis) const;
  /// Where data must be sampled along an axis, in rising order.
  [[nodiscard]] std::vector<double> nodes(int axis) const;

  /// f(t, x, ...) on the grid of nodes, for `Data::source`.
  [[nodiscard]] std::vector<double> sample(const Function& f) const;
  /// f(x, ...) on the space axes' nodes, for `Data::initial` and `Data::initial_rate`.
  [[nodiscard]] std::vector<double> sample_space(const Function& f) const;
  /// f of all coordinates but that of `axis`, on their nodes, for either end of that axis.
  [[nodiscard]] std::vector<double> sample_end(int axis, const Function& f) const;

  /// Throws std::invalid_argument for samples of the wrong number or that are not finite, for a
  /// point outside the domain, and for data that the problem has no place for. Throws SingularError
  /// where Python would raise LinAlgError, and AccuracyError where it would have to refine.
  [[nodiscard]] Solution solve(const Data& data = {}, const Execution& execution = {}) const;

  /// The factorised Kronecker sum alone, for loads that are projected already.
  [[nodiscard]] const Plan& plan() const { return plan_; }

 private:
  explicit Solver(std::shared_ptr<const detail::Prepared> prepared);

  std::shared_ptr<const detail::Prepared> prepared_;
  Plan plan_;
};

}  // namespace fpde
