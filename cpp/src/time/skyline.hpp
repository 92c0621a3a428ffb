// The stages of an implicit step on a line: LU factors of one sparse matrix with several shifts.
#pragma once

#include <complex>
#include <fpde/common.hpp>
#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/buffer.hpp"

namespace fpde {

/// Each row and column is kept from its first entry to the diagonal, so elements that share one
/// node cause no fill. It does not pivot: the shifts of a short enough step outweigh all else.
/// Several shifts are worked on at once, in the lanes of a vector register.
class Skyline {
 public:
  using Complex = std::complex<double>;

  /// For `count` entries at these places, which may repeat, in a matrix of this size.
  Skyline(const Index* rows, const Index* columns, Index count, Index size);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index count() const { return count_of(places_); }
  [[nodiscard]] Index shifts() const { return shifts_; }

  /// The row of each unknown of some species, as a (species, nodes) table.
  struct Numbering {
    const Index* rows;
    Index species, nodes;
  };
  /// `diagonals` is (species, shifts, nodes). A zero pivot gives solutions that are not finite.
  void factorise(const double* entries, const Numbering& numbering, const Complex* diagonals,
                 Index shifts);
  /// Overwrites the (species, 2, shifts, nodes) real and imaginary parts of loads with solutions.
  void solve(const Numbering& numbering, double* loads);

  /// Matrices that each combine the same few parts: entry k belongs to the part `owners[k]`.
  struct Sums {
    const double* entries;
    const Index* owners;
    const Complex* weights;  // (count, parts)
    Index count, parts;
  };
  /// Overwrites the (sums, columns, size) loads with the solutions, and keeps no factors.
  void solve_each(const Sums& sums, Complex* loads, Index columns) const;

 private:
  /// The entries of L, of U and of the diagonal.
  [[nodiscard]] Index length() const { return 2 * starts_.back() + size_; }
  [[nodiscard]] SkylineFactors factors_at(double* entries) const;
  void check(const Numbering& numbering) const;

  Index size_, shifts_ = 0;
  std::vector<Index> firsts_, starts_, places_;
  /// Each mesh has its own, so they take no huge pages, which would be cleared anew each time.
  std::vector<double> matrix_, factors_, unknowns_;
};

}  // namespace fpde
