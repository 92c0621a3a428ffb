#include <algorithm>
#include <cmath>
#include <fpde/plan.hpp>
#include <variant>

#include "kronecker/diagonal_solver.hpp"
#include "kronecker/substitution.hpp"
#include "products/sweep.hpp"

namespace fpde {
namespace {

std::vector<Index> checked_shape(const std::vector<Factor>& factors, double shift) {
  if (factors.empty()) throw std::invalid_argument("a plan needs at least one factor");
  if (!std::isfinite(shift)) throw std::invalid_argument("the shift must be finite");
  std::vector<Index> shape;
  for (const Factor& factor : factors) {
    check_shape({factor.size, factor.size});
    if (factor.form == nullptr) throw std::invalid_argument("every factor needs a form");
    for (const double* matrix : {factor.to_modal, factor.form, factor.from_modal}) {
      if (matrix != nullptr && !std::all_of(matrix, matrix + factor.size * factor.size,
                                            [](double entry) { return std::isfinite(entry); })) {
        throw std::invalid_argument("a factor holds NaN or infinity");
      }
    }
    shape.push_back(factor.size);
  }
  check_shape(shape);
  return shape;
}

/// A power of two that keeps the fourth powers of eigenvalue sums in range; nearly always 1.
double safe_scale(const std::vector<Factor>& factors, double shift) {
  double largest = std::abs(shift);
  for (const Factor& factor : factors) {
    for (Index i = 0; i < factor.size; ++i) {
      const double* diagonal = factor.form + i * (factor.size + 1);
      largest = std::max({largest, std::abs(*diagonal), i > 0 ? std::abs(diagonal[-1]) : 0.0});
    }
  }
  constexpr int kSafeExponent = 128, kLargestExponent = 1000;
  const int exponent = largest == 0 ? 0 : std::max(std::ilogb(largest), -kLargestExponent);
  return std::abs(exponent) < kSafeExponent ? 1 : std::ldexp(1.0, -exponent);
}

/// Transforms, then substitution along any number of triangular axes, then transforms.
class GeneralSolver {
 public:
  GeneralSolver(const std::vector<Matrix>& to_modal, std::vector<Form> forms,
                const std::vector<Matrix>& from_modal, double shift)
      : to_modal_(to_modal, 1),
        substitution_(std::move(forms), shift),
        from_modal_(from_modal, 1) {}

  void solve(const double* f, double* u, const Execution& execution) const {
    to_modal_.apply(f, u, execution);
    substitution_.solve(u, execution);
    from_modal_.apply(u, u, execution);
  }

 private:
  Sweep to_modal_;
  Substitution substitution_;
  Sweep from_modal_;
};

using Solver = std::variant<GeneralSolver, DiagonalSolver>;

Solver make_solver(const std::vector<Factor>& factors, double shift, double scale,
                   const Blas& blas) {
  std::vector<Form> forms;
  std::vector<std::vector<double>> rounding;
  std::vector<Matrix> to_modal, from_modal;
  for (const Factor& factor : factors) {
    const Index n = factor.size;
    forms.emplace_back(factor.form, n, scale);
    rounding.emplace_back(n, 0.0);
    for (Index i = 0; factor.rounding != nullptr && i < n; ++i) {
      rounding.back()[i] = scale * factor.rounding[i];
    }
    to_modal.push_back({factor.to_modal, n, n, false, blas});
    from_modal.push_back({factor.from_modal, n, n, false, blas});
  }
  require_nonsingular(forms, rounding, scale * shift);
  if (DiagonalSolver::suits(forms)) {
    return DiagonalSolver(to_modal, std::move(forms), from_modal, scale * shift);
  }
  return GeneralSolver(to_modal, std::move(forms), from_modal, scale * shift);
}

}  // namespace

struct Plan::Stages {
  Stages(const std::vector<Factor>& factors, double shift, const Blas& blas)
      : shape(checked_shape(factors, shift)),
        scale(safe_scale(factors, shift)),
        solver(make_solver(factors, shift, scale, blas)) {}

  std::vector<Index> shape;
  /// The solver's system is this multiple of the caller's.
  double scale;
  Solver solver;
};

Plan::Plan(const std::vector<Factor>& factors, double shift, const Blas& blas)
    : stages_(std::make_shared<const Stages>(factors, shift, blas)) {}

const std::vector<Index>& Plan::shape() const { return stages_->shape; }

Index Plan::size() const { return volume(shape()); }

void Plan::solve(double* values, const Execution& execution) const {
  solve(values, values, execution);
}

void Plan::solve(const double* f, double* u, const Execution& execution) const {
  if (f == nullptr || u == nullptr) throw std::invalid_argument("f and u must not be null");
  const std::less<> before;
  if (f != u && before(f, u + size()) && before(u, f + size())) {
    throw std::invalid_argument("u may overlap f only by being f");
  }
  std::visit([&](const auto& solver) { solver.solve(f, u, execution); }, stages_->solver);
  if (const double scale = stages_->scale; scale != 1) {
    std::for_each(u, u + size(), [scale](double& value) { value *= scale; });
  }
}

}  // namespace fpde
