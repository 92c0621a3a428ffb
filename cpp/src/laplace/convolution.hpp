// The convolutions of a piecewise polynomial's changes with many exponentials.
#pragma once

#include <complex>
#include <fpde/common.hpp>
#include <vector>

namespace fpde::detail {

/// g(t) on (edges[p], edges[p + 1]], which is 0 before the first. Row p of `terms` has its jump at
/// edges[p], then its derivatives there, each times that power of the piece's width.
struct Signal {
  const double* edges;
  const double* terms;
  Index pieces, orders;
};

/// The states x(t) = the integral up to t of exp(rate (t - s)) dg(s), one for each rate.
class Convolution {
 public:
  /// Neighbouring rates must be alike in size, and none 0. Row k of `checkpoints` has the states at
  /// edges[k * stride]. The signal and the checkpoints are borrowed.
  Convolution(const std::complex<double>* rates, Index count, const Signal& signal,
              const std::complex<double>* checkpoints, Index rows, Index stride);

  /// A row of states for each time. Rising times are the quickest.
  void states(const double* times, Index points, std::complex<double>* table);

  /// The real part of that table times the row-major (rates, columns) `weights`.
  void sums(const double* times, Index points, const std::complex<double>* weights, Index columns,
            double* table);

 private:
  void find(double time, double* result);
  void step(double share, double* result) const;

  Index count_, padded_;
  Signal signal_;
  const std::complex<double>* checkpoints_;
  Index rows_, stride_;
  Index piece_ = -1;  // at whose lower edge `state_` is
  std::vector<double> rates_, inverses_, largest_, rightmost_, state_;
};

}  // namespace fpde::detail
