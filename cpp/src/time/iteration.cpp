#include "time/iteration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/kernels.hpp"

namespace fpde {
namespace {

/// It keeps at most so many differences,
constexpr Index kMostVectors = 60;
/// and so many entries in all of them.
constexpr Index kMostEntries = 30'000'000;
/// Their storage grows by so many entries at once, so that it outlasts a few finer meshes.
constexpr Index kRoom = 1 << 20;
/// It drops a difference that is under this share of the change.
constexpr double kDependent = 1e-7;
/// This is added to the diagonal of the unit differences' Gram matrix.
constexpr double kRidge = 1e-13;

/// Solves a definite system in place, by Cholesky's factors. False if it is not definite.
bool solve_definite(std::vector<double> matrix, std::vector<double>& x) {
  const Index size = count_of(x);
  for (Index i = 0; i < size; ++i) {
    double* row = &matrix[i * size];
    for (Index j = 0; j <= i; ++j) {
      const double* other = &matrix[j * size];
      for (Index k = 0; k < j; ++k) row[j] -= row[k] * other[k];
      if (j == i && !(row[i] > 0)) return false;
      row[j] = j == i ? std::sqrt(row[i]) : row[j] / other[j];
    }
    for (Index k = 0; k < i; ++k) x[i] -= row[k] * x[k];
    x[i] /= row[i];
  }
  for (Index i = size - 1; i >= 0; --i) {
    x[i] /= matrix[i * size + i];
    for (Index k = 0; k < i; ++k) x[k] -= matrix[i * size + k] * x[i];
  }
  return true;
}

}  // namespace

double peak(const double* values, Index count) { return kernels().peak(values, nullptr, count); }

void relative_peaks(const double* x, const Scales& scales, double* peaks) {
  for (Index row = 0; row < scales.species * scales.stages; ++row, x += scales.nodes) {
    const Index k = row / scales.stages;
    peaks[row] = scales.is_by_node
                     ? kernels().peak(x, scales.values + k * scales.nodes, scales.nodes)
                     : peak(x, scales.nodes) / scales.values[k];
  }
}

void Anderson::restart(Index size) {
  size_ = size;
  most_ = std::clamp<Index>(kMostEntries / std::max<Index>(size, 1), 4, kMostVectors);
  for (Buffer* rows : {&changes_, &results_}) rows->reserve(round_up(most_ * size, kRoom));
  for (Buffer* row : {&change_, &last_change_, &last_result_}) row->reserve(size);
  gram_.resize(most_ * most_);
  lengths_.resize(most_);
  overlaps_.resize(most_);
  count_ = 0;
  has_last_ = false;
}

double Anderson::next(const double* x, const double* change, const Scales& units,
                      double* combined) {
  const Kernels& level = kernels();
  std::swap(change_, last_change_);
  double* scaled = change_.data();
  for (Index row = 0; row < units.species * units.stages; ++row) {
    const Index k = row / units.stages;
    const Index start = row * units.nodes;
    if (units.is_by_node) {
      level.divide(change + start, units.values + k * units.nodes, units.nodes, scaled + start);
    } else {
      level.combine(nullptr, 1 / units.values[k], change + start, units.nodes, scaled + start);
    }
  }
  const double length = std::sqrt(level.dot(scaled, scaled, size_));
  level.combine(x, 1, change, size_, combined);
  const std::vector<double> found =
      std::exchange(has_last_, true) ? shares(combined, scaled, length) : std::vector<double>();
  std::copy_n(combined, size_, last_result_.data());
  for (Index k = 0; k < count_of(found); ++k) {
    level.combine(combined, -found[k] / lengths_[k], results_.data() + k * size_, size_, combined);
  }
  return length;
}

std::vector<double> Anderson::shares(const double* result, const double* change, double length) {
  const Kernels& level = kernels();
  const Index slot = count_ % most_;
  const Index used = std::min(++count_, most_);
  double* step = changes_.data() + slot * size_;
  level.combine(change, -1, last_change_.data(), size_, step);
  level.combine(result, -1, last_result_.data(), size_, results_.data() + slot * size_);
  const double own = lengths_[slot] = std::sqrt(level.dot(step, step, size_));
  for (Index k = 0; k < used; ++k) {
    const double* other = changes_.data() + k * size_;
    const double product =
        k == slot ? 1 + kRidge : level.dot(other, step, size_) / lengths_[k] / own;
    gram_[slot * most_ + k] = gram_[k * most_ + slot] = product;
    overlaps_[k] += own * product;  // of the difference with the change
  }
  overlaps_[slot] = level.dot(step, change, size_) / own;
  std::vector<double> matrix(used * used);
  for (Index k = 0; k < used; ++k) std::copy_n(&gram_[k * most_], used, &matrix[k * used]);
  std::vector<double> found(overlaps_.begin(), overlaps_.begin() + used);
  if (own > kDependent * length && solve_definite(std::move(matrix), found)) return found;
  count_ = 0;
  return {};
}

}  // namespace fpde
