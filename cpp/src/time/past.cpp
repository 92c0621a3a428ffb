#include "time/past.hpp"

#include <algorithm>
#include <cmath>

#include "products/axis_matrix.hpp"

namespace fpde {
namespace {

bool integrates(const std::vector<Power>& powers) {
  return std::any_of(powers.begin(), powers.end(),
                     [](const Power& power) { return power.input == kIntegralOfGiven; });
}

/// On (-1, 1), the integral of L_n from -1 is beside(n + 1) L_(n+1) - beside(n) L_(n-1), or
/// beside(1) L_1 + L_0 for n = 0.
double beside(Index n) { return 1 / std::sqrt(static_cast<double>(4 * n * n - 1)); }

/// Gauss-Jordan. A positive definite symmetric part needs no pivoting.
void invert(std::vector<double>& a, Index n) {
  for (Index k = 0; k < n; ++k) {
    const double scale = 1 / a[k * n + k];
    a[k * n + k] = 1;
    for (Index j = 0; j < n; ++j) a[k * n + j] *= scale;
    for (Index i = 0; i < n; ++i) {
      if (i == k) continue;
      const double factor = a[i * n + k];
      a[i * n + k] = 0;
      for (Index j = 0; j < n; ++j) a[i * n + j] -= factor * a[k * n + j];
    }
  }
}

}  // namespace

void multiply_dense(Index m, Index n, Index k, const double* a, const double* b, double* c,
                    bool add) {
  Product product = plain_product(m, n, k, a, k, b, n, c, n);
  product.update = add ? Update::kAdd : Update::kAssign;
  multiply(product);
}

Relation::Relation(std::vector<Power> powers, double damping, const Kernel<double>& real,
                   const Kernel<std::complex<double>>& complex, Index columns)
    : damping_(damping),
      columns_(columns),
      integrates_(integrates(powers)),
      real_(real, columns, integrates_ ? 1 : 0),
      complex_(complex, columns, integrates_ ? 1 : 0),
      integral_(integrates_ ? columns : 0) {
  for (Power& power : powers) {
    if (power.size != powers.front().size || count_of(power.block) != power.size * power.size) {
      throw std::invalid_argument("the powers' blocks must be square and of one size");
    }
    (power.input == kResult ? result_ : powers_.emplace_back()) = std::move(power);
  }
  if (result_.size < 2 || columns < 1 ||
      std::max(real.weights.size(), complex.weights.size()) > kInputs) {
    throw std::invalid_argument("a relation needs a power of its result, and columns");
  }
  inverses_.resize(result_.size);
}

const std::vector<double>& Relation::inverse_block(Index count) {
  std::vector<double>& inverse = inverses_[count];
  if (inverse.empty()) {
    inverse.resize(count * count);
    for (Index i = 0; i < count; ++i) {
      std::copy_n(&result_.block[i * result_.size], count, &inverse[i * count]);
    }
    inverse.back() += damping_ * std::pow(static_cast<double>(2 * count - 1), -result_.order);
    invert(inverse, count);
  }
  return inverse;
}

void Relation::add_own(const Power& power) {
  const double half = width_ / 2, scale = power.weight * std::pow(half, power.order);
  for (Index i = 0; i < count_; ++i) {
    const double* row = &power.block[i * power.size];
    double* own = &own_[i * count_];
    if (power.input == kGiven) {
      for (Index j = 0; j < count_; ++j) own[j] += scale * row[j];
      continue;
    }
    for (Index j = 0; j < count_; ++j) {
      const double lower = j == 0 ? row[0] : -beside(j) * row[j - 1];
      own[j] += scale * half * (beside(j + 1) * row[j + 1] + lower);
    }
    const double of_level = scale * row[0] * std::sqrt(width_);
    for (Index j = 0; j < columns_; ++j) history_[i * columns_ + j] += of_level * integral_[j];
  }
}

void Relation::prepare(double width, Index count, const double* other, Index pitch) {
  width_ = width;
  count_ = count;
  own_.assign(count * count, 0);
  history_.assign(count * columns_, 0);
  for (Index i = 0; other != nullptr && i < count; ++i) {
    std::copy_n(other + i * pitch, count, &own_[i * count]);
  }
  for (const Power& power : powers_) add_own(power);
  real_.add_load(width, count, history_.data());
  complex_.add_load(width, count, history_.data());

  const double scale = std::pow(width / 2, -result_.order) / result_.weight;
  std::vector<double> inverse = inverse_block(count);
  for (double& entry : inverse) entry *= scale;
  matrix_.resize(own_.size());
  load_.resize(history_.size());
  multiply_dense(count, count, count, inverse.data(), own_.data(), matrix_.data());
  multiply_dense(count, columns_, count, inverse.data(), history_.data(), load_.data());
}

const double* Relation::absorb(const double* x) {
  multiply_dense(count_, columns_, count_, matrix_.data(), x, load_.data(), true);
  std::vector<const double*> inputs{x, load_.data(), nullptr};
  if (integrates_) {  // The integral has one more degree, and the others are padded to match.
    const Index size = (count_ + 1) * columns_;
    inputs_.assign(kInputs * size, 0);
    for (const Input input : {kGiven, kResult}) {
      std::copy_n(inputs[input], count_ * columns_, &inputs_[input * size]);
    }
    inputs = {inputs_.data(), &inputs_[size], &inputs_[2 * size]};
    double* integral = &inputs_[kIntegralOfGiven * size];
    const double half = width_ / 2, root = std::sqrt(width_);
    for (Index j = 0; j < columns_; ++j) {
      integral[j] = root * integral_[j] + half * x[j];
      integral_[j] += root * x[j];
    }
    for (Index n = 1; n <= count_; ++n) {
      const double weight = half * beside(n);
      for (Index j = n * columns_; j < (n + 1) * columns_; ++j) {
        integral[j] += weight * x[j - columns_];
        if (n < count_) integral[j - columns_] -= weight * x[j];
      }
    }
  }
  real_.absorb(inputs);
  complex_.absorb(inputs);
  return load_.data();
}

Past::Past(std::vector<Relation> relations, Index columns)
    : relations_(std::move(relations)), columns_(columns) {
  if (relations_.empty()) throw std::invalid_argument("a past needs a relation");
}

void Past::prepare(double width, Index count, const double* other, Index pitch) {
  const auto is_too_small = [count](const Relation& relation) { return relation.most() < count; };
  if (!(width > 0 && std::isfinite(width)) || count < 1 ||
      std::any_of(relations_.begin(), relations_.end(), is_too_small) ||
      (other != nullptr && pitch < count)) {
    throw std::invalid_argument("an element needs a positive width, and a count within the most");
  }
  count_ = count;
  relations_.front().prepare(width, count, other, pitch);
  matrix_ = relations_.front().matrix();
  load_ = relations_.front().load();
  for (auto next = relations_.begin() + 1; next != relations_.end(); ++next) {
    next->prepare(width, count, nullptr, 0);
    spare_ = next->load();
    multiply_dense(count, columns_, count, next->matrix().data(), load_.data(), spare_.data(),
                   true);
    load_.swap(spare_);
    spare_.resize(matrix_.size());
    multiply_dense(count, count, count, next->matrix().data(), matrix_.data(), spare_.data());
    matrix_.swap(spare_);
  }
}

const double* Past::absorb(const double* v) {
  if (count_ == 0) throw std::invalid_argument("no element is prepared");
  count_ = 0;
  for (Relation& relation : relations_) v = relation.absorb(v);
  return v;
}

}  // namespace fpde
