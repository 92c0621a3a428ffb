// The stages of an implicit step on a line: LU factors of one sparse matrix with several shifts.
#pragma once

#include <array>
#include <complex>
#include <fpde/common.hpp>
#include <vector>

namespace fpde {

/// Each row and column is kept from its first entry to the diagonal, so elements that share one
/// node cause no fill. It does not pivot: the shifts of a short enough step outweigh all else.
class Skyline {
 public:
  using Complex = std::complex<double>;

  /// For `count` entries at these places, which may repeat, in a matrix of this size.
  Skyline(const Index* rows, const Index* columns, Index count, Index size);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index count() const { return static_cast<Index>(places_.size()); }
  [[nodiscard]] Index shifts() const { return shifts_; }

  /// `diagonals` is (shifts, size). A zero pivot gives solutions that are not finite.
  void factorise(const double* entries, const Complex* diagonals, Index shifts);
  /// Overwrites the (shifts, size) loads with the solutions.
  void solve(Complex* loads) const;

  /// Matrices that each combine the same few parts: entry k belongs to the part `owners[k]`.
  struct Sums {
    const double* entries;
    const Index* owners;
    const Complex* weights;  // (count, parts)
    Index count, parts;
  };
  /// Overwrites the (sums, columns, size) loads with the solutions, and keeps no factors.
  void solve_each(const Sums& sums, Complex* loads, Index columns) const;

  /// Two shifts are worked on at once, in the two halves of a vector register.
  struct Pair {
    std::array<double, 2> real, imaginary;
  };

 private:
  void factorise(Pair* factors) const;
  /// Solves for one load of each of the two shifts. `x` has room for the unknowns.
  void substitute(const Pair* factors, Complex* one, Complex* other, Pair* x) const;

  Index size_, shifts_ = 0;
  /// Row i of L starts at column firsts_[i], and is stored from starts_[i]. Column i of U is as
  /// long, and starts_.back() further on. The inverses of the pivots come last.
  std::vector<Index> firsts_, starts_, places_;
  std::vector<Pair> factors_;
};

}  // namespace fpde
