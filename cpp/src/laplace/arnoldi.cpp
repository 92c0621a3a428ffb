#include "laplace/arnoldi.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "laplace/rows.hpp"

namespace fpde::detail {

namespace {

using Complex = std::complex<double>;

// Triangular solves take this many columns at a time.
constexpr Index kPanel = 8;
// A vector that orthogonalising leaves this share of is rounding.
constexpr double kSpanned = 1e-14;
// Hyman's recurrence takes this many nodes abreast, and scales down those that pass the second.
constexpr Index kAbreast = 32;
constexpr double kLarge = 1e60;

void substitute(const double* factors, Index size, double* x) {
  for (Index first = 0; first < size; first += kPanel) {
    const Index stop = std::min(first + kPanel, size);
    for (Index j = first; j < stop; ++j) {
      for (Index i = j + 1; i < stop; ++i) x[i] -= factors[j * size + i] * x[j];
    }
    combine_rows({x + stop, 0}, Update::kSubtract, {x + first, 0},
                 {factors + first * size + stop, size}, stop - first, size - stop);
  }
  for (Index stop = size; stop > 0; stop -= kPanel) {
    const Index first = std::max<Index>(stop - kPanel, 0);
    for (Index j = stop - 1; j >= first; --j) {
      x[j] /= factors[j * size + j];
      for (Index i = first; i < j; ++i) x[i] -= factors[j * size + i] * x[j];
    }
    combine_rows({x, 0}, Update::kSubtract, {x + first, 0}, {factors + first * size, size},
                 stop - first, first);
  }
}

// A row of complex numbers, one for each node: the real parts, then the imaginary ones.
constexpr Index kRow = 2 * kAbreast;
using Row = std::array<double, kRow>;

Row times(const Row& a, const Row& b) {
  Row product;
  for (Index j = 0; j < kAbreast; ++j) {
    product[j] = a[j] * b[j] - a[kAbreast + j] * b[kAbreast + j];
    product[kAbreast + j] = a[j] * b[kAbreast + j] + a[kAbreast + j] * b[j];
  }
  return product;
}

Row over(double numerator, const Row& a) {
  Row quotient;
  for (Index j = 0; j < kAbreast; ++j) {
    const double scale = numerator / (a[j] * a[j] + a[kAbreast + j] * a[kAbreast + j]);
    quotient[j] = scale * a[j];
    quotient[kAbreast + j] = -scale * a[kAbreast + j];
  }
  return quotient;
}

// Scales down the rows from `first` on, for the nodes at which that one has grown large.
void rescale(std::vector<Row>& rows, Index first) {
  for (Index j = 0; j < kAbreast; ++j) {
    const double size = std::abs(rows[first][j]) + std::abs(rows[first][kAbreast + j]);
    if (size < kLarge) continue;
    for (auto row = rows.begin() + first; row != rows.end(); ++row) {
      (*row)[j] /= size;
      (*row)[kAbreast + j] /= size;
    }
  }
}

/// Each node less the shift. The last of the `count` nodes fills a row that has room for more.
Row gaps_from(double shift, const Complex* nodes, Index count) {
  Row gaps{};
  for (Index j = 0; j < kAbreast; ++j) {
    const Complex node = nodes[std::min(j, count - 1)];
    gaps[j] = node.real() - shift;
    gaps[kAbreast + j] = node == shift ? kSpanned * node.real() : node.imag();
  }
  return gaps;
}

}  // namespace

LinearMap sparse_product(const double* matrix, Index size) {
  std::vector<Index> columns, stops;
  std::vector<double> values;
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      if (matrix[i * size + j] == 0) continue;
      columns.push_back(j);
      values.push_back(matrix[i * size + j]);
    }
    stops.push_back(static_cast<Index>(columns.size()));
  }
  return [columns = std::move(columns), stops = std::move(stops), values = std::move(values)](
             const double* x, double* image) {
    Index entry = 0;
    for (const Index stop : stops) {
      double sum = 0;
      for (; entry < stop; ++entry) sum += values[entry] * x[columns[entry]];
      *image++ = sum;
    }
  };
}

LinearMap factored_solve(const double* factors, std::vector<Index> pivots, std::vector<Index> kept,
                         Index size) {
  std::vector<Index> rows = kept;
  for (std::size_t i = 0; i < rows.size(); ++i) std::swap(rows[i], rows[pivots[i]]);
  return [factors, size, rows = std::move(rows), kept = std::move(kept)](const double* right,
                                                                         double* solution) {
    std::vector<double> x(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) x[i] = right[rows[i]];
    substitute(factors, static_cast<Index>(x.size()), x.data());
    std::fill_n(solution, size, 0.0);
    for (std::size_t i = 0; i < kept.size(); ++i) solution[kept[i]] = x[i];
  };
}

Arnoldi::Arnoldi(LinearMap mass, std::vector<LinearMap> solves, const double* first, Index size)
    : mass_(std::move(mass)), solves_(std::move(solves)), size_(size), last_image_(size) {
  reserve(kAbreast);
  std::copy_n(first, size, vectors_.begin());
  first_norm_ = append(nullptr);
}

void Arnoldi::reserve(Index capacity) {
  if (capacity <= capacity_) return;
  const auto widen = [&](std::vector<double>& matrix, Index rows, Index new_rows) {
    std::vector<double> wider(new_rows * capacity);
    for (Index i = 0; i < rows; ++i) {
      std::copy_n(matrix.data() + i * capacity_, capacity_, wider.data() + i * capacity);
    }
    matrix = std::move(wider);
  };
  widen(images_, size_, size_);
  widen(hessenberg_, capacity_, capacity);
  vectors_.resize(capacity * size_);
  capacity_ = capacity;
}

// Makes the row after the last vector the next one, by Gram and Schmidt twice. Gives its norm.
double Arnoldi::append(double* overlaps) {
  const Index known = ++steps_;
  double* vector = vectors_.data() + known * size_;
  std::vector<double> more(known);
  for (int pass = 0; pass < 2 && known > 0; ++pass) {
    combine_rows({more.data(), 0}, Update::kAssign, {vector, 0}, {images_.data(), capacity_}, size_,
                 known);
    combine_rows({vector, 0}, Update::kSubtract, {more.data(), 0}, {vectors_.data(), size_}, known,
                 size_);
    for (Index i = 0; i < known; ++i) overlaps[i] += more[i];
  }
  mass_(vector, last_image_.data());
  const double square = std::inner_product(vector, vector + size_, last_image_.begin(), 0.0);
  const double removed = std::inner_product(overlaps, overlaps + known, overlaps, 0.0);
  is_complete_ = !(square > kSpanned * kSpanned * removed);
  const double norm = is_complete_ ? 0 : std::sqrt(square);
  const double scale = is_complete_ ? 0 : 1 / norm;
  for (Index i = 0; i < size_; ++i) {
    vector[i] *= scale;
    images_[i * capacity_ + known] = last_image_[i] *= scale;
  }
  return norm;
}

void Arnoldi::extend(Index steps) {
  reserve(steps + 1);
  while (steps_ < steps && !is_complete_) {
    const Index k = steps_;
    solves_[k % solves_.size()](last_image_.data(), vectors_.data() + (k + 1) * size_);
    std::vector<double> column(k + 2);
    column[k + 1] = append(column.data());
    for (Index i = 0; i < k + 2; ++i) hessenberg_[i * capacity_ + k] = column[i];
  }
}

// With D the steps' shifts, (I + H (node - D)) c = |first| e_0, and the coefficients are
// c + H (shifts[0] - D) c, then -(node - shifts[0]) H[m, m - 1] c[m - 1]. Hyman's recurrence finds
// d = (node - D) c upward from its last entry: the eigenvectors of H are too ill conditioned to
// use.
void Arnoldi::solve(const double* shifts, const Complex* nodes, Index count,
                    Complex* coefficients) const {
  const Index steps = steps_;
  const auto kinds = static_cast<Index>(solves_.size());
  std::fill_n(coefficients, (steps + 1) * count, Complex{});
  if (steps == 0) return;
  const auto entries = [&](Index i, Index k) { return hessenberg_.data() + i * capacity_ + k; };
  std::vector<Row> gaps(kinds), inverse_gaps(kinds), d(steps), y(steps + 1);
  for (Index start = 0; start < count; start += kAbreast) {
    for (Index kind = 0; kind < kinds; ++kind) {
      gaps[kind] = gaps_from(shifts[kind], nodes + start, count - start);
      inverse_gaps[kind] = over(1, gaps[kind]);
    }
    d.back() = {};
    std::fill_n(d.back().begin(), kAbreast, 1.0);
    Row sum;
    for (Index i = steps - 1;; --i) {
      sum = times(d[i], inverse_gaps[i % kinds]);
      combine_rows({sum.data(), 0}, Update::kAdd, {entries(i, i), 0}, {d[i].data(), kRow},
                   steps - i, kRow);
      if (i == 0) break;
      const double factor = -1 / *entries(i, i - 1);
      for (Index j = 0; j < kRow; ++j) d[i - 1][j] = factor * sum[j];
      rescale(d, i - 1);
    }
    const Row scale = over(first_norm_, sum);
    for (Index k = 0; k < steps; ++k) y[k] = times(times(d[k], inverse_gaps[k % kinds]), scale);
    y[steps] = times(y[steps - 1], gaps[0]);
    for (double& value : y[steps]) value *= -*entries(steps, steps - 1);
    if (kinds > 1) {
      for (Index k = 0; k < steps; ++k) {
        for (Index j = 0; j < kRow; ++j) d[k][j] = (shifts[0] - shifts[k % kinds]) * y[k][j];
      }
      combine_rows({y[0].data(), kRow}, Update::kAdd, {entries(0, 0), capacity_},
                   {d[0].data(), kRow}, steps, kRow, steps);
    }
    for (Index k = 0; k <= steps; ++k) {
      for (Index j = 0; j < std::min(kAbreast, count - start); ++j) {
        coefficients[k * count + start + j] = {y[k][j], y[k][kAbreast + j]};
      }
    }
  }
}

}  // namespace fpde::detail
