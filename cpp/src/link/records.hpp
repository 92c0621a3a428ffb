// Functions of time that follow long records: those of bases/_convolved.py, as a file holds them.
#pragma once

#include <complex>
#include <vector>

#include "runtime/buffer.hpp"

namespace fpde::detail {

struct Records {
  struct Record {
    std::vector<double> edges, terms;
    std::vector<std::complex<double>> checkpoints;
    Index stride = 1;
  };

  std::vector<std::complex<double>> rates;
  std::vector<Record> records;

  /// Throws std::invalid_argument if the numbers are not those of a record.
  void add(std::vector<double> edges, std::vector<double> terms);

  /// The row-major (points, size) values of a combination, at times in units of the span. Its
  /// rows are for the real and the imaginary part of each state, and last for the start.
  [[nodiscard]] std::vector<double> table(const std::vector<double>& times,
                                          const double* combination, Index size) const;
};

}  // namespace fpde::detail
