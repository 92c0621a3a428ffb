#include "kronecker/checked_sum.hpp"

#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>

namespace fpde {
namespace {

/// The power of two of the largest entry.
int exponent_of(const double* x, Index size) {
  double largest = 0;
  for (Index i = 0; i < size; ++i) {
    if (!std::isfinite(x[i]))
      throw std::domain_error("F must be finite, but holds NaN or infinity");
    largest = std::max(largest, std::abs(x[i]));
  }
  int exponent = 0;
  std::frexp(largest, &exponent);
  return exponent;
}

void scale(const double* x, Index size, int exponent, double* scaled) {
  std::transform(x, x + size, scaled, [exponent](double e) { return std::ldexp(e, exponent); });
}

}  // namespace

CheckedSum::CheckedSum(std::vector<Pencil> pencils, double shift, Plan plan, Expectations expected,
                       const Blas& blas)
    : pencils_(std::move(pencils)),
      shift_(shift),
      plan_(std::move(plan)),
      expected_(std::move(expected)),
      blas_(blas),
      probes_(pencils_, shift) {
  for (const Pencil& pencil : pencils_) shape_.push_back(pencil.size);
}

/// Axis by axis: image <- M image + S masses, and masses <- M masses.
void CheckedSum::apply(const double* u, double* image, const Execution& execution) const {
  const auto along = [&](Index axis, const double* matrix, const double* x, double* y) {
    std::vector<MatrixView<double>> matrices(shape_.size());
    matrices[axis] = {matrix, shape_[axis], shape_[axis]};
    mode_products(x, shape_, matrices, y, execution, blas_);
  };
  const Pencil& first = pencils_[0];
  std::vector<double> shifted(first.stiffness, first.stiffness + first.size * first.size);
  for (Index i = 0; i < count_of(shifted); ++i) shifted[i] += shift_ * first.mass[i];
  along(0, shifted.data(), u, image);
  if (shape_.size() == 1) return;
  const Index size = volume(shape_);
  const Buffer masses(size), term(size);
  for (Index axis = 1; axis < count_of(shape_); ++axis) {
    along(axis - 1, pencils_[axis - 1].mass, axis == 1 ? u : masses.data(), masses.data());
    along(axis, pencils_[axis].stiffness, masses.data(), term.data());
    along(axis, pencils_[axis].mass, image, image);
    std::transform(image, image + size, term.data(), image, std::plus<>());
  }
}

Sums CheckedSum::sums(Probed what, const double* x, const Execution& execution) const {
  return probes_.sums(what, x, std::vector<Index>(shape_.size(), 0), shape_, execution);
}

Verdict CheckedSum::solve(const double* f, double* u, bool may_refine,
                          const Execution& execution) const {
  may_refine = may_refine && f != u;
  const Index size = volume(shape_);
  const Sums load = sums(Probed::kLoad, f, execution);
  const int exponent = is_in_range(load) ? 0 : exponent_of(f, size);
  if (exponent == 0) return solve_in_range(f, u, load, may_refine, execution);
  Buffer room;
  double* scaled = may_refine ? room.reserve(size) : u;
  scale(f, size, -exponent, scaled);
  Verdict verdict =
      solve_in_range(scaled, u, sums(Probed::kLoad, scaled, execution), may_refine, execution);
  scale(u, size, exponent, u);
  return verdict;
}

Verdict CheckedSum::solve_in_range(const double* f, double* u, const Sums& load, bool may_refine,
                                   const Execution& execution) const {
  plan_.solve(f, u, execution);
  Attempt attempt{[&](Probed what) { return sums(what, u, execution); }, nullptr};
  if (may_refine) {
    attempt.correct = [&] {
      const Index size = volume(shape_);
      const Buffer room(size);
      double* correction = room.data();
      apply(u, correction, execution);
      std::transform(f, f + size, correction, correction, std::minus<>());
      plan_.solve(correction, correction, execution);
      std::transform(u, u + size, correction, u, std::plus<>());
      return sums(Probed::kSolution, correction, execution).back();
    };
  }
  return refine_and_judge(probes_, expected_, load, attempt);
}

}  // namespace fpde
