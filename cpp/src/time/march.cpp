#include "time/march.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
/// A step that amplifies its load by more than this is singular, to within rounding.
constexpr double kMostAmplified = 1e13;
/// A solution that has decayed below this is cut to zero, before it turns subnormal and slow.
constexpr double kSmallest = 1e-280;
/// Beyond this, a step that overflows has merely grown.
constexpr double kLargest = 1e250;

double largest_of(const double* values, Index count) {
  double largest = 0;
  for (Index i = 0; i < count; ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

/// In several partial sums, which do not wait for each other.
double sum_of_sizes(const double* values, Index count) {
  constexpr Index kSums = 8;
  std::array<double, kSums> sums{};
  Index i = 0;
  for (; i + kSums <= count; i += kSums) {
    FPDE_UNROLL for (Index k = 0; k < kSums; ++k) sums[k] += std::abs(values[i + k]);
  }
  for (; i < count; ++i) sums[0] += std::abs(values[i]);
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void prepare(Past& past, const Elements& elements, Index e, const Execution& execution) {
  if (execution.stop_requested && execution.stop_requested()) throw Interrupted("interrupted");
  const Index pitch = elements.pitch;
  const double* own = elements.own == nullptr ? nullptr : elements.own + e * pitch * pitch;
  past.prepare(elements.widths[e], elements.counts[e], own, pitch);
}

std::vector<double> transposed(const std::vector<double>& matrix, Index n) {
  std::vector<double> result(matrix.size());
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) result[j * n + i] = matrix[i * n + j];
  }
  return result;
}

}  // namespace

void differentiate(Past& past, const Elements& elements, double* values,
                   const Execution& execution) {
  for (Index e = 0; e < elements.size; ++e) {
    prepare(past, elements, e, execution);
    const Index entries = past.count() * past.columns();
    values = std::copy_n(past.absorb(values), entries, values);
  }
}

Marcher::Marcher(Past past, Space space, SchurRoutine* schur)
    : past_(std::move(past)), space_(std::move(space)), schur_routine_(schur) {
  space_.forms.emplace(space_.forms.begin());  // time's
  if (space_.hessenberg != nullptr) hessenberg_.emplace(space_.hessenberg, columns());
}

const Marcher::Schur& Marcher::schur_of(const std::vector<double>& matrix, Index count,
                                        double size) {
  if (count_of(schurs_) <= count) schurs_.resize(count + 1);
  Schur& schur = schurs_[count];
  const auto is_same = [size](double a, double b) { return std::abs(a / size - b) < 4 * kEpsilon; };
  if (std::equal(matrix.begin(), matrix.end(), schur.matrix.begin(), schur.matrix.end(), is_same)) {
    return schur;
  }
  schur.matrix = matrix;
  for (double& entry : schur.matrix) entry /= size;
  std::vector<double> form = transposed(schur.matrix, count), work(5 * count);
  schur.transposed.resize(matrix.size());
  const Index room = 3 * count;
  Index sorted = 0, status = 0;
  schur_routine_("V", "N", nullptr, &count, form.data(), &count, &sorted, &work[room],
                 &work[room + count], schur.transposed.data(), &count, work.data(), &room, nullptr,
                 &status);
  if (status != 0) throw SingularError("a time element has no Schur form");
  schur.form = transposed(form, count);
  schur.vectors = transposed(schur.transposed, count);
  return schur;
}

void Marcher::step(double size, double* values, const Execution& execution) {
  const Index count = past_.count(), n = columns(), entries = count * n;
  const Schur& schur = schur_of(past_.matrix(), count, size);
  const double* load = past_.load().data();
  if (hessenberg_) {
    hessenberg_->subtract_image(load, count, values);
  } else {
    for (Index i = 0; i < entries; ++i) values[i] -= load[i];
  }
  modal_.resize(entries);
  multiply_dense(count, n, count, schur.transposed.data(), values, modal_.data());
  if (hessenberg_) {
    const double before = sum_of_sizes(modal_.data(), entries);
    hessenberg_->solve(Form(schur.form.data(), count, size), space_.shift, modal_.data(),
                       execution);
    if (before < kLargest && !(sum_of_sizes(modal_.data(), entries) / kMostAmplified <= before)) {
      throw SingularError("a time step is singular");
    }
  } else {
    std::vector<double> form = schur.form;
    for (double& entry : form) entry *= size;
    space_.forms.front() = {count, nullptr, form.data()};
    Plan(space_.forms, space_.shift).solve(modal_.data(), execution);
  }
  multiply_dense(count, n, count, schur.vectors.data(), modal_.data(), values);
  if (std::abs(values[n - 1]) < kSmallest && largest_of(values, entries) < kSmallest) {
    std::fill_n(values, entries, 0.0);
  }
}

void Marcher::advance(const Elements& elements, double* values, double* derivatives, double* sizes,
                      const Execution& execution) {
  for (Index e = 0; e < elements.size; ++e, ++done_) {
    prepare(past_, elements, e, execution);
    const Index entries = past_.count() * columns();
    sizes[e] = largest_of(past_.matrix().data(), count_of(past_.matrix()));
    step(sizes[e], values, execution);
    derivatives = std::copy_n(past_.absorb(values), entries, derivatives);
    values += entries;
  }
}

}  // namespace fpde
