#include "axis_functions.hpp"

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

void add_piece(const Piece& piece, const double* rows, std::int64_t functions, double y,
               double* scratch, double* values) {
  const double width = piece.upper - piece.lower;
  // 1 + z and 1 - z, each from its own end, where the weight needs every digit.
  const double rise = width > 0 ? 2 * ((y - piece.lower) / width) : 1;
  const double fall = width > 0 ? 2 * ((piece.upper - y) / width) : 1;
  const bool weighted = piece.upper_power != 0 || piece.lower_power != 0;
  const double weight =
      weighted ? std::pow(fall, piece.upper_power) * std::pow(rise, piece.lower_power) : 1;
  jacobi(piece.alpha, piece.beta, piece.count, (rise - fall) / 2, scratch);
  for (std::int64_t k = 0; k < piece.count; ++k) {
    const double value = weight * scratch[k];
    const double* row = rows + k * functions;
    for (std::int64_t f = 0; f < functions; ++f) values[f] += value * row[f];
  }
}

}  // namespace

void tabulate(double origin, const std::vector<Piece>& pieces, const double* combination,
              std::int64_t functions, const double* x, std::int64_t points, double* table) {
  std::int64_t longest = 0;
  double lowest = 0;
  double highest = 0;
  for (const Piece& piece : pieces) {
    longest = std::max(longest, piece.count);
    lowest = std::min(lowest, piece.lower);
    highest = std::max(highest, piece.upper);
  }
  std::vector<double> scratch(static_cast<std::size_t>(longest));
  std::fill_n(table, points * functions, 0.0);
  for (std::int64_t p = 0; p < points; ++p) {
    const double y = std::clamp(x[p] - origin, lowest, highest);
    const double* rows = combination;
    for (const Piece& piece : pieces) {
      if ((y > piece.lower && y <= piece.upper) || (piece.closed && y == piece.lower)) {
        add_piece(piece, rows, functions, y, scratch.data(), table + p * functions);
      }
      rows += piece.count * functions;
    }
  }
}

}  // namespace fpde::detail
