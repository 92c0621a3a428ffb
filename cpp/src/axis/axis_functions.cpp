#include "axis/axis_functions.hpp"

#include <algorithm>
#include <cmath>

namespace fpde::detail {
namespace {

using Index = std::int64_t;

// Rows 1 to count - 1 of a (count, points) table from row 0, which may hold any weight.
inline void recur(double alpha, double beta, Index count, const double* z, Index points,
                  double* values) {
  for (Index p = 0; count > 1 && p < points; ++p) {
    values[points + p] = values[p] * ((alpha - beta) + (alpha + beta + 2) * z[p]) / 2;
  }
  for (Index k = 2; k < count; ++k) {
    const auto n = static_cast<double>(k);
    const double c = 2 * n + alpha + beta;
    const double before = 2 * (n + alpha - 1) * (n + beta - 1) * c;
    double* row = values + k * points;
    for (Index p = 0; p < points; ++p) {
      const double last = (c - 1) * (c * (c - 2) * z[p] + (alpha - beta) * (alpha + beta));
      row[p] =
          (last * row[p - points] - before * row[p - 2 * points]) / (2 * n * (c - n) * (c - 2));
    }
  }
}

inline void weighted_values(const Piece& piece, const double* y, Index points, double* z,
                            double* values) {
  if (piece.count == 0) return;
  const double width = piece.upper - piece.lower;
  const bool weighted = piece.upper_power != 0 || piece.lower_power != 0;
  for (Index p = 0; p < points; ++p) {
    // 1 + z and 1 - z, each from its own end, where the weight needs every digit.
    const double rise = width > 0 ? 2 * ((y[p] - piece.lower) / width) : 1;
    const double fall = width > 0 ? 2 * ((piece.upper - y[p]) / width) : 1;
    z[p] = (rise - fall) / 2;
    values[p] =
        weighted ? std::pow(fall, piece.upper_power) * std::pow(rise, piece.lower_power) : 1;
  }
  recur(piece.alpha, piece.beta, piece.count, z, points, values);
}

// The rows of `combination` that belong to one piece. On elements, nearly all their entries are 0.
class Rows {
 public:
  Rows(const Piece& piece, const double* entries, Index functions)
      : piece_(piece), entries_(entries), functions_(functions) {}

  [[nodiscard]] bool holds(double y) const { return piece_.holds(y); }

  void add_values(double y, double* scratch, double* values) {
    if (!is_gathered_) gather();
    double z = 0;
    weighted_values(piece_, &y, 1, &z, scratch);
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

void jacobi(double alpha, double beta, std::int64_t count, double z, double* values) {
  if (count > 0) values[0] = 1;
  recur(alpha, beta, count, &z, 1, values);
}

void piece_values(const Piece& piece, const double* y, std::int64_t points, double* z,
                  double* values) {
  weighted_values(piece, y, points, z, values);
}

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
