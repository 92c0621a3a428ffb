#include "kronecker/probes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "products/axis_matrix.hpp"

namespace fpde {
namespace {

constexpr Index kProbes = kProbeLanes / 2;

using Vector = std::vector<double>;

/// Unit variance, and never near zero, so that no probe overlooks an entry.
double random_weight(std::mt19937_64& random) {
  constexpr unsigned kSpareBits = 11;
  constexpr double kUnit = 0x1p-52, kVariance = 13.0 / 12;
  const double uniform = static_cast<double>(random() >> kSpareBits) * kUnit - 1;
  return (uniform + std::copysign(0.5, uniform)) / std::sqrt(kVariance);
}

/// The sum of term(0) to term(count - 1), or what else `join` makes of them, in independent chains.
template <class Term, class Join = std::plus<>>
double reduced(Index count, const Term& term, const Join& join = {}) {
  double a = 0, b = 0, c = 0, d = 0;
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    a = join(a, term(i)), b = join(b, term(i + 1));
    c = join(c, term(i + 2)), d = join(d, term(i + 3));
  }
  for (; i < count; ++i) a = join(a, term(i));
  return join(join(a, b), join(c, d));
}

Vector largest_in_rows(const double* matrix, Index n) {
  Vector largest(n);
  for (Index i = 0; i < n; ++i) {
    largest[i] = reduced(
        n, [&](Index j) { return std::abs(matrix[i * n + j]); },
        [](double a, double b) { return std::max(a, b); });
  }
  return largest;
}

double dot(const double* a, const double* b, Index n) {
  return reduced(n, [&](Index i) { return a[i] * b[i]; });
}

/// A close lower bound on the 2-norm: power iteration from the row with the largest entry.
double norm_of(const double* matrix, const Vector& rows) {
  const Index n = count_of(rows), top = std::max_element(rows.begin(), rows.end()) - rows.begin();
  const double largest = rows[top];
  if (largest == 0) return 0;
  Vector start(n), image(n), again(n);
  for (Index j = 0; j < n; ++j) start[j] = matrix[top * n + j] / largest;
  for (Index i = 0; i < n; ++i) image[i] = dot(matrix + i * n, start.data(), n) / largest;
  multiply(plain_product(1, n, n, image.data(), n, matrix, n, again.data(), n));
  for (double& entry : again) entry /= largest;
  return largest *
         std::sqrt(dot(again.data(), again.data(), n) / dot(image.data(), image.data(), n));
}

double root_mean_square(const double* values) {
  const auto join = [](double a, double b) { return std::hypot(a, b); };
  return std::accumulate(values, values + kProbes, 0.0, join) / std::sqrt(kProbes);
}

double share(double part, double whole) { return whole == 0 ? 0 : part / whole; }

}  // namespace

Probes::Probes(std::vector<Pencil> pencils, double shift)
    : pencils_(std::move(pencils)), shift_(shift), norm_(std::abs(shift)) {
  constexpr double kLeastRow = 1e-100;
  std::mt19937_64 random(pencils_.size());
  double masses = 1;
  for (const auto& [n, stiffness, mass] : pencils_) {
    const Vector rows_s = largest_in_rows(stiffness, n), rows_m = largest_in_rows(mass, n);
    const double norm_s = norm_of(stiffness, rows_s), norm_m = norm_of(mass, rows_m);
    norm_ = norm_ * norm_m + masses * norm_s;
    masses *= norm_m;
    Vector rows(n);
    for (Index i = 0; i < n; ++i) {
      rows[i] = share(rows_s[i], norm_s) + share(rows_m[i], norm_m) + kLeastRow;
    }
    const double least = *std::min_element(rows.begin(), rows.end());
    Vector& weights = load_weights_.emplace_back(n * kProbeLanes);
    for (Index i = 0; i < n; ++i) {
      for (Index p = i * kProbeLanes; p < i * kProbeLanes + kProbes; ++p) {
        weights[p] = random_weight(random);
        weights[p + kProbes] = weights[p] * (least / rows[i]);
      }
    }
  }
  solution_weights_ = solution_weights(0);
}

/// M^T w and S^T w, side by side.
Probes::Weights Probes::solution_weights(Index first_lane) const {
  Weights all;
  for (const auto& [n, stiffness, mass] : pencils_) {
    const double* weights = load_weights_[all.size()].data() + first_lane;
    Vector rows(kProbes * n), images(kProbeLanes * n);
    for (Index i = 0; i < n; ++i) {
      for (Index p = 0; p < kProbes; ++p) rows[p * n + i] = weights[i * kProbeLanes + p];
    }
    multiply(plain_product(kProbes, n, n, rows.data(), n, mass, n, images.data(), n));
    multiply(plain_product(kProbes, n, n, rows.data(), n, stiffness, n, &images[kProbes * n], n));
    Vector& columns = all.emplace_back(n * kProbeLanes);
    for (Index i = 0; i < n; ++i) {
      for (Index p = 0; p < kProbeLanes; ++p) columns[i * kProbeLanes + p] = images[p * n + i];
    }
  }
  return all;
}

Sums Probes::sums(Probed what, const double* block, const std::vector<Index>& start,
                  const std::vector<Index>& extent, const Execution& execution) const {
  if (volume(extent) == 0) return {};
  const Weights* weights = what == Probed::kLoad ? &load_weights_ : &solution_weights_;
  Weights equilibrated;  // seldom needed
  if (what == Probed::kEquilibratedSolution) {
    equilibrated = solution_weights(kProbes);
    weights = &equilibrated;
  }
  std::vector<const double*> rows(start.size());
  for (Index j = 0; j < count_of(start); ++j) rows[j] = &(*weights)[j][start[j] * kProbeLanes];
  return probe(block, extent, rows, what != Probed::kLoad, execution);
}

double Probes::residual(const double* load, const Sums& solution) const {
  std::array<double, kProbes> parts{};
  for (Index p = 0; p < kProbes; ++p) {
    parts[p] = load[p] - solution[kProbes + p] - shift_ * solution[p];
  }
  return root_mean_square(parts.data());
}

double Probes::backward_error(const Sums& load, const Sums& solution) const {
  return share(residual(load.data(), solution),
               norm_ * std::sqrt(solution.back()) + std::sqrt(load.back()));
}

double Probes::relative_residual(const Sums& load, const Sums& solution) const {
  return share(residual(load.data(), solution), std::sqrt(load.back()));
}

double Probes::equilibrated_residual(const Sums& load, const Sums& solution) const {
  return share(residual(&load[kProbes], solution), root_mean_square(&load[kProbes]));
}

}  // namespace fpde
