#include "refinement.hpp"

#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>

#include "contraction.hpp"

namespace fpde::detail {
namespace {

constexpr double kRefineAbove = 1e-14;
constexpr int kMostRefinements = 6;
/// Outside this range a sum of squares may have overflowed or underflowed.
constexpr double kLeastSquares = 1e-280, kMostSquares = 1e280;

using Tensor = std::vector<double>;
using Sums = std::array<double, kProbeLanes + 1>;

Sums probed(const PlanFile& file, const Tensor& x, bool is_solution, const Execution& execution) {
  std::vector<const double*> weights;
  weights.reserve(file.axes.size());
  for (const AxisFields& axis : file.axes) {
    weights.push_back(is_solution ? axis.solution_probes : axis.load_probes);
  }
  return probe(x.data(), file.shape(&AxisFields::unknowns), weights, is_solution, execution);
}

/// |f - K u| / (|K| |u| + |f|), with |f - K u| as the root mean square of four probes.
double backward_error(const PlanFile& file, const Sums& f, const Sums& u) {
  constexpr Index kProbes = kProbeLanes / 2;
  double residual = 0;
  for (Index p = 0; p < kProbes; ++p) {
    residual = std::hypot(residual, f[p] - u[kProbes + p] - file.shift * u[p]);
  }
  const double scale = file.norm * std::sqrt(u.back()) + std::sqrt(f.back());
  return scale == 0 ? 0 : residual / std::sqrt(kProbes) / scale;
}

void add(Tensor& sum, const Tensor& term) {
  std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(), std::plus<>());
}

/// f - K u, axis by axis: total <- M total + S masses, and masses <- M masses.
Tensor residual(const PlanFile& file, const Tensor& f, const Tensor& u,
                const Execution& execution) {
  const std::vector<Index> shape = file.shape(&AxisFields::unknowns);
  const auto along = [&](Index axis, const double* matrix, const Tensor& x, Tensor& y) {
    std::vector<MatrixView<double>> matrices(shape.size());
    matrices[axis] = {matrix, shape[axis], shape[axis]};
    mode_products(x.data(), shape, matrices, y.data(), execution);
  };
  const AxisFields& first = file.axes[0];
  Tensor shifted(first.stiffness, first.stiffness + shape[0] * shape[0]);
  for (Index i = 0; i < count_of(shifted); ++i) shifted[i] += file.shift * first.mass[i];
  Tensor total(u.size()), term(u.size()), masses = u;
  along(0, shifted.data(), u, total);
  for (Index axis = 1; axis < count_of(shape); ++axis) {
    along(axis - 1, file.axes[axis - 1].mass, masses, masses);
    along(axis, file.axes[axis].stiffness, masses, term);
    along(axis, file.axes[axis].mass, total, total);
    add(total, term);
  }
  std::transform(f.begin(), f.end(), total.begin(), total.begin(), std::minus<>());
  return total;
}

/// The power of two of the largest entry.
int exponent_of(const Tensor& x) {
  double largest = 0;
  for (const double entry : x) largest = std::max(largest, std::abs(entry));
  int exponent = 0;
  if (std::isfinite(largest)) std::frexp(largest, &exponent);
  return exponent;
}

void scale(Tensor& x, int exponent) {
  for (double& entry : x) entry = std::ldexp(entry, exponent);
}

}  // namespace

double solve_refined(const PlanFile& file, const Plan& plan, Tensor& f, Tensor& u,
                     const Execution& execution) {
  Sums load = probed(file, f, false, execution);
  const bool safe = load.back() > kLeastSquares && load.back() < kMostSquares;
  const int exponent = safe ? 0 : exponent_of(f);
  if (exponent != 0) {
    scale(f, -exponent);
    load = probed(file, f, false, execution);
  }
  plan.solve(f.data(), u.data(), execution);
  double error = backward_error(file, load, probed(file, u, true, execution));
  for (int step = 0; step < kMostRefinements && error > kRefineAbove; ++step) {
    Tensor correction = residual(file, f, u, execution);
    plan.solve(correction.data(), execution);
    add(u, correction);
    const double previous = error;
    error = backward_error(file, load, probed(file, u, true, execution));
    if (error > previous / 2) break;
  }
  if (!std::isfinite(error)) {
    throw SingularError("the solution is not finite: the system is singular, or the data overflow");
  }
  if (exponent != 0) scale(u, exponent);
  return error;
}

}  // namespace fpde::detail
