#include "axis/axis_functions.hpp"

#include <algorithm>
#include <cmath>

namespace fpde::detail {

void jacobi(double alpha, double beta, std::int64_t count, double z, double* values) {
  if (count > 0) values[0] = 1;
  if (count > 1) values[1] = ((alpha - beta) + (alpha + beta + 2) * z) / 2;
  for (std::int64_t k = 2; k < count; ++k) {
    const auto n = static_cast<double>(k);
    const double c = 2 * n + alpha + beta;
    const double last = (c - 1) * (c * (c - 2) * z + (alpha - beta) * (alpha + beta));
    const double before = 2 * (n + alpha - 1) * (n + beta - 1) * c;
    values[k] = (last * values[k - 1] - before * values[k - 2]) / (2 * n * (c - n) * (c - 2));
  }
}

namespace {

using Index = std::int64_t;

// The rows of `combination` that belong to one piece. On elements, nearly all their entries are 0.
class Rows {
 public:
  Rows(const Piece& piece, const double* entries, Index functions)
      : piece_(piece), entries_(entries), functions_(functions) {}

  [[nodiscard]] bool holds(double y) const {
    return (y > piece_.lower && y <= piece_.upper) || (piece_.closed && y == piece_.lower);
  }

  void add_values(double y, double* scratch, double* values) {
    if (!is_gathered_) gather();
    const double width = piece_.upper - piece_.lower;
    // 1 + z and 1 - z, each from its own end, where the weight needs every digit.
    const double rise = width > 0 ? 2 * ((y - piece_.lower) / width) : 1;
    const double fall = width > 0 ? 2 * ((piece_.upper - y) / width) : 1;
    const bool weighted = piece_.upper_power != 0 || piece_.lower_power != 0;
    const double weight =
        weighted ? std::pow(fall, piece_.upper_power) * std::pow(rise, piece_.lower_power) : 1;
    jacobi(piece_.alpha, piece_.beta, piece_.count, (rise - fall) / 2, scratch);
    for (Index k = 0; k < piece_.count; ++k) scratch[k] *= weight;
    for (const Entry& entry : nonzeros_) values[entry.function] += scratch[entry.row] * entry.value;
  }

 private:
  struct Entry {
    Index row, function;
    double value;
  };

  void gather() {
    is_gathered_ = true;
    for (Index k = 0; k < piece_.count; ++k) {
      const double* row = entries_ + k * functions_;
      for (Index f = 0; f < functions_; ++f) {
        if (row[f] != 0) nonzeros_.push_back({k, f, row[f]});
      }
    }
  }

  Piece piece_;
  const double* entries_;
  Index functions_;
  bool is_gathered_ = false;
  std::vector<Entry> nonzeros_;
};

}  // namespace

void tabulate(double origin, const std::vector<Piece>& pieces, const double* combination,
              std::int64_t functions, const double* x, std::int64_t points, double* table) {
  Index longest = 0;
  double lowest = 0;
  double highest = 0;
  std::vector<Rows> parts;
  parts.reserve(pieces.size());
  for (const Piece& piece : pieces) {
    longest = std::max(longest, piece.count);
    lowest = std::min(lowest, piece.lower);
    highest = std::max(highest, piece.upper);
    parts.emplace_back(piece, combination, functions);
    combination += piece.count * functions;
  }
  std::vector<double> scratch(static_cast<std::size_t>(longest));
  std::fill_n(table, points * functions, 0.0);
  for (Index p = 0; p < points; ++p) {
    const double y = std::clamp(x[p] - origin, lowest, highest);
    for (Rows& part : parts) {
      if (part.holds(y)) part.add_values(y, scratch.data(), table + p * functions);
    }
  }
}

}  // namespace fpde::detail
