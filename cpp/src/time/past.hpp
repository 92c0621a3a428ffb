// The time operator, element by element, with its past kept at constant cost.
#pragma once

#include <vector>

#include "time/history.hpp"

namespace fpde {

/// The inputs of a Relation's convolutions.
enum Input : unsigned char { kGiven, kResult, kIntegralOfGiven, kInputs };

/// weight I^order, for an order in [0, 1]. `block` is its square Galerkin matrix on (-1, 1).
struct Power {
  Input input = kGiven;
  double weight = 1, order = 0;
  Index size = 0;
  std::vector<double> block;
};

/// Convolutions of x and of its integral = a fractional integral of y, solved for y.
class Relation {
 public:
  /// Just one of the `powers` is of y; `damping` (2 count - 1)^-order adds to its top mode. The
  /// kernels are for the past, with those of y negated.
  Relation(std::vector<Power> powers, double damping, const Kernel<double>& real,
           const Kernel<std::complex<double>>& complex, Index columns);

  /// The most polynomials that an element may have.
  [[nodiscard]] Index most() const { return result_.size - 1; }

  /// Finds `matrix` and `load` for the next element. `other`, unless it is null, is the element's
  /// own block of the kernels of x that are not powers, with rows `pitch` apart.
  void prepare(double width, Index count, const double* other, Index pitch);
  /// Takes in x on that element, and gives y = matrix x + load.
  const double* absorb(const double* x);

  [[nodiscard]] const std::vector<double>& matrix() const { return matrix_; }
  [[nodiscard]] const std::vector<double>& load() const { return load_; }

 private:
  const std::vector<double>& inverse_block(Index count);
  void add_own(const Power& power);

  std::vector<Power> powers_;
  Power result_;
  double damping_;
  Index columns_;
  bool integrates_;
  History<double> real_;
  History<std::complex<double>> complex_;
  /// By count, the inverse of y's damped block on (-1, 1), once it has been needed.
  std::vector<std::vector<double>> inverses_;
  double width_ = 0;
  Index count_ = 0;
  /// The integral of x so far.
  std::vector<double> integral_;
  std::vector<double> own_, history_, matrix_, load_, inputs_;
};

/// w = Phi(d/dt) v: one Relation, or two in a row above order 1.
class Past {
 public:
  Past(std::vector<Relation> relations, Index columns);

  [[nodiscard]] Index columns() const { return columns_; }
  /// The polynomials of the element that is prepared, or 0 if none is.
  [[nodiscard]] Index count() const { return count_; }

  /// As for a Relation: on the next element, w = matrix v + load.
  void prepare(double width, Index count, const double* other, Index pitch);
  const double* absorb(const double* v);

  [[nodiscard]] const std::vector<double>& matrix() const { return matrix_; }
  [[nodiscard]] const std::vector<double>& load() const { return load_; }

 private:
  std::vector<Relation> relations_;
  Index columns_, count_ = 0;
  std::vector<double> matrix_, load_, spare_;
};

/// C = A B or C += A B, for dense row-major matrices of m x k and k x n.
void multiply_dense(Index m, Index n, Index k, const double* a, const double* b, double* c,
                    bool add = false);

}  // namespace fpde
