#include "kronecker/hessenberg.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numeric>
#include <utility>

#include "platform/compiler.hpp"
#include "products/axis_matrix.hpp"

namespace fpde {
namespace {

using Number = std::complex<double>;

/// Without the checks for infinity that make the operator slow.
Number times(Number a, Number b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

double size_of(Number z) { return std::abs(z.real()) + std::abs(z.imag()); }

/// Scaled, so that nothing overflows. Few pivots need that.
Number scaled_reciprocal(Number z) {
  const double scale = 1 / size_of(z);
  const Number unit = scale * z;
  return std::conj(unit) * (scale / (unit.real() * unit.real() + unit.imag() * unit.imag()));
}

inline Number reciprocal(Number z) {
  const double square = z.real() * z.real() + z.imag() * z.imag();
  return square > 1e-280 && square < 1e280 ? std::conj(z) * (1 / square) : scaled_reciprocal(z);
}

}  // namespace

double scale_pencil(const double* stiffness, const double* mass, Index n, double shift,
                    const ScaledPencil& scaled) {
  std::vector<double> sizes(n), shares(n);
  for (Index i = 0; i < n; ++i) {
    const double on_mass = std::abs(mass[i * n + i]);
    sizes[i] = std::abs(stiffness[i * n + i]) + std::abs(shift) * on_mass;
    if (!std::isnormal(sizes[i])) throw SingularError("a pencil's diagonal gives it no scale");
    shares[i] = std::isfinite(on_mass) ? on_mass / sizes[i] : 0;
  }
  const auto [order, scales, shifted, scaled_mass] = scaled;
  std::iota(order, order + n, Index{0});
  std::sort(order, order + n,
            [&](Index a, Index b) { return std::pair(-shares[a], a) < std::pair(-shares[b], b); });
  for (Index i = 0; i < n; ++i) {
    scales[i] = std::exp2(std::nearbyint(-0.5 * std::log2(sizes[order[i]])));
  }
  std::vector<double> column_sums(n);
  for (Index i = 0; i < n; ++i) {
    const double *s = stiffness + order[i] * n, *m = mass + order[i] * n;
    for (Index j = 0; j < n; ++j) {
      const double scale = scales[i] * scales[j], weight = scale * m[order[j]];
      const double sum = scale * s[order[j]] + shift * weight;
      scaled_mass[j * n + i] = weight;
      shifted[j * n + i] = sum;
      column_sums[j] += std::abs(sum);
    }
  }
  return n > 0 ? *std::max_element(column_sums.begin(), column_sums.end()) : 0;
}

/// Solves (H + mu) y = b for one mu after another.
///
/// Elimination with partial pivoting runs over the columns from the last, and carries one column v
/// along. Each pivot column leaves b at once, so no triangular factor is stored. It goes a band of
/// columns at a time, and updates the rows above a band by matrix products.
class HessenbergSolver::Shifted {
 public:
  Shifted(const double* hessenberg, Index n)
      : n_(n), pitch_(padded(n)), columns_(n * pitch_), work_(6 * pitch_), steps_(n) {
    for (Index j = 0; j < n; ++j) {
      std::copy_n(hessenberg + j * n, std::min(j + 2, n), &columns_[j * pitch_]);
    }
  }

  /// y -= x H^T, for `rows` rows of n entries.
  void subtract_image(const double* x, Index rows, double* y) const {
    constexpr Index kWidth = kStripUnit;
    for (Index first = 0; first < n_; first += kWidth) {
      const Index top = std::max<Index>(first - 1, 0);
      Product product = plain_product(rows, std::min(kWidth, n_ - first), n_ - top, x + top, n_,
                                      &columns_[top * pitch_ + first], pitch_, y + first, n_);
      product.update = Update::kSubtract;
      multiply(product);
    }
  }

  /// Overwrites b with y.
  void solve(Number mu, std::vector<Number>& b) {
    for (Index i = 0; i < n_; ++i) {
      set(kCarried, i, columns_[(n_ - 1) * pitch_ + i] + (i == n_ - 1 ? mu : 0.0));
      set(kRest, i, b[i]);
    }
    for (Index last = n_ - 1; last > 0;) {
      const Index first = (last - 1) / kBand * kBand;
      for (Index k = last; k > first; --k) eliminate(k, first, mu);
      if (first > 0) update_above(first, last);
      last = first;
    }
    Number weight = times(get(kRest, 0), reciprocal(get(kCarried, 0)));
    for (Index k = 1; k < n_; ++k) b[k - 1] = steps_[k].unwind(weight, steps_[k].share);
    b[n_ - 1] = weight;
  }

 private:
  static constexpr Index kBand = 16;
  /// Rows of `work_`, each followed by its imaginary part: v, b, and v as it was.
  static constexpr Index kCarried = 0, kRest = 2, kOld = 4;

  /// With h the next column: b <- b - share v and v <- h - multiplier v; or if `swapped`,
  /// b <- b - share h and v <- v - multiplier h.
  struct Step {
    Number multiplier, share;
    bool swapped;

    /// Of `weight` times the new v plus `pivot` times the pivot column, returns the weight of h,
    /// and leaves that of the old v.
    Number unwind(Number& weight, Number pivot) const {
      Number other = pivot - times(multiplier, weight);
      if (!swapped) std::swap(other, weight);
      return other;
    }
  };

  [[nodiscard]] Number get(Index row, Index i) const {
    return {work_[row * pitch_ + i], work_[(row + 1) * pitch_ + i]};
  }

  void set(Index row, Index i, Number z) {
    work_[row * pitch_ + i] = z.real();
    work_[(row + 1) * pitch_ + i] = z.imag();
  }

  /// One step on `count` rows, two at a time so that compilers use vectors.
  FPDE_NOINLINE static void update_band(Step step, const double* FPDE_RESTRICT h,
                                        double* FPDE_RESTRICT v_re, double* FPDE_RESTRICT v_im,
                                        double* FPDE_RESTRICT b_re, double* FPDE_RESTRICT b_im,
                                        Index count) {
    const double m_re = step.multiplier.real(), m_im = step.multiplier.imag();
    const double s_re = step.share.real(), s_im = step.share.imag();
    const auto for_rows = [count](const auto& update) {
      const Index even = count & ~Index{1};
      for (Index i = 0; i < even; ++i) update(i);
      if (even < count) update(even);
    };
    if (step.swapped) {
      for_rows([&](Index i) {
        b_re[i] -= s_re * h[i], b_im[i] -= s_im * h[i];
        v_re[i] -= m_re * h[i], v_im[i] -= m_im * h[i];
      });
      return;
    }
    for_rows([&](Index i) {
      const double re = v_re[i], im = v_im[i];
      b_re[i] -= s_re * re - s_im * im, b_im[i] -= s_re * im + s_im * re;
      v_re[i] = h[i] - (m_re * re - m_im * im), v_im[i] = -(m_re * im + m_im * re);
    });
  }

  /// Clears row k, and updates the rows from `first` on.
  void eliminate(Index k, Index first, Number mu) {
    const double* h = &columns_[(k - 1) * pitch_];
    const Number carried = get(kCarried, k), rest = get(kRest, k);
    const bool swapped = size_of(carried) < std::abs(h[k]);
    const Number inverse = swapped ? 1 / h[k] : reciprocal(carried);
    const Number multiplier = swapped ? times(carried, inverse) : h[k] * inverse;
    const Number share = times(rest, inverse);
    steps_[k] = {multiplier, share, swapped};
    const auto update = [&](Index i, Number pivot, Number other) {
      set(kRest, i, get(kRest, i) - times(share, pivot));
      set(kCarried, i, other - times(multiplier, pivot));
    };
    const auto row = [&](Index index) { return &work_[index * pitch_ + first]; };
    if (swapped) {
      update(k - 1, h[k - 1] + mu, get(kCarried, k - 1));
    } else {
      update(k - 1, get(kCarried, k - 1), h[k - 1] + mu);
    }
    update_band(steps_[k], h + first, row(kCarried), row(kCarried + 1), row(kRest), row(kRest + 1),
                k - 1 - first);
  }

  /// Above `first`, the new v and the change in b combine the old v and columns [first, last).
  void update_above(Index first, Index last) {
    std::array<double, 4 * kBand> of_columns{};
    Number in_carried = 1, in_rest = 0;
    for (Index k = first + 1; k <= last; ++k) {
      const Number v = steps_[k].unwind(in_carried, 0);
      const Number b = steps_[k].unwind(in_rest, -steps_[k].share);
      double* entry = &of_columns[4 * (k - 1 - first)];
      entry[0] = v.real(), entry[1] = v.imag(), entry[2] = b.real(), entry[3] = b.imag();
    }
    const std::array<double, 8> of_old = {in_carried.real(), in_carried.imag(),  in_rest.real(),
                                          in_rest.imag(),    -in_carried.imag(), in_carried.real(),
                                          -in_rest.imag(),   in_rest.real()};
    for (const Index part : {0, 1}) {
      double* carried = &work_[(kCarried + part) * pitch_];
      std::copy_n(carried, first, &work_[(kOld + part) * pitch_]);
      std::fill_n(carried, first, 0.0);
    }
    const auto add = [&](const double* weights, Index count, const double* rows) {
      Product product =
          plain_product(4, first, count, weights, 1, rows, pitch_, work_.data(), pitch_);
      product.a_col = 4;
      product.update = Update::kAdd;
      multiply(product);
    };
    add(of_old.data(), 2, &work_[kOld * pitch_]);
    add(of_columns.data(), last - first, &columns_[first * pitch_]);
  }

  Index n_, pitch_;
  std::vector<double> columns_, work_;
  std::vector<Step> steps_;
};

HessenbergSolver::HessenbergSolver(const double* hessenberg, Index n)
    : n_(n), shifted_(std::make_unique<Shifted>(hessenberg, n)) {}

HessenbergSolver::~HessenbergSolver() = default;

void HessenbergSolver::subtract_image(const double* x, Index rows, double* y) const {
  shifted_->subtract_image(x, rows, y);
}

void HessenbergSolver::solve(const Form& form, double shift, double* values,
                             const Execution& execution) {
  Shifted& solver = *shifted_;
  const Index n = n_;
  std::vector<double> solved(2 * n);
  std::vector<Number> b(n);
  for (auto block = form.blocks.rbegin(); block != form.blocks.rend(); ++block) {
    if (execution.stop_requested && execution.stop_requested()) throw Interrupted("interrupted");
    const Index start = block->start, end = start + block->size;
    double *first = values + start * n, *last = values + (end - 1) * n;
    if (form.coupled && end < form.size) {
      multiply(plain_product(block->size, n, form.size - end,
                             &form.entries[start * form.size + end], form.size, values + end * n, n,
                             solved.data(), n));
      solver.subtract_image(solved.data(), block->size, first);
    }
    // The left eigenvector (p, 1) makes one complex system of a pair of rows.
    const Number eigenvalue(block->first.re, block->first.im), mu = reciprocal(eigenvalue + shift);
    const bool is_pair = block->size == 2;
    const Number p = is_pair ? (eigenvalue - block->entries[3]) / block->entries[1] : 0.0;
    for (Index i = 0; i < n; ++i) b[i] = times(mu, first[i] * p + last[i]);
    solver.solve(mu, b);
    const double of_imaginary = is_pair ? 1 / p.imag() : 0;
    for (Index i = 0; i < n; ++i) {
      first[i] = of_imaginary * b[i].imag();
      last[i] = b[i].real() - p.real() * first[i];
    }
  }
}

}  // namespace fpde
