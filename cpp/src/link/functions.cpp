#include "functions.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>
#include <utility>

namespace fpde::detail {
namespace {

/// z P_k = below P_(k-1) + same P_k + above P_(k+1), for Jacobi's polynomials.
struct Recurrence {
  Recurrence(double alpha, double beta, Index degree) {
    const auto k = static_cast<double>(degree);
    const double c = 2 * k + alpha + beta;
    if (degree == 0) {
      same = (beta - alpha) / (c + 2), above = 2 / (c + 2);
      return;
    }
    below = 2 * (k + alpha) * (k + beta) / (c * (c + 1));
    same = (beta - alpha) * (beta + alpha) / (c * (c + 2));
    above = 2 * (k + 1) * (c - k + 1) / ((c + 1) * (c + 2));
  }

  double below = 0, same = 0, above = 0;
};

/// The piece's polynomials are expanded in those that are orthogonal with its weight, by their own
/// recurrence. Only the first of those has an integral.
std::vector<double> piece_integrals(const Piece& piece) {
  const double p = piece.upper_power, q = piece.lower_power;
  const double of_weight = (piece.upper - piece.lower) * std::exp2(p + q) * std::tgamma(p + 1) *
                           std::tgamma(q + 1) / std::tgamma(p + q + 2);
  std::vector<double> integrals(piece.count), before(piece.count + 1), now = before, next = before;
  now[0] = 1;
  const Index live = p == piece.alpha && q == piece.beta ? 1 : piece.count;
  for (Index k = 0; k < std::min(live, piece.count); ++k) {
    integrals[k] = of_weight * now[0];
    const Recurrence own(piece.alpha, piece.beta, k);
    std::fill(next.begin(), next.end(), 0.0);
    for (Index i = 0; i <= k; ++i) {
      const Recurrence weighted(p, q, i);
      if (i > 0) next[i - 1] += weighted.below * now[i] / own.above;
      next[i] += ((weighted.same - own.same) * now[i] - own.below * before[i]) / own.above;
      next[i + 1] += weighted.above * now[i] / own.above;
    }
    before.swap(now);
    now.swap(next);
  }
  return integrals;
}

/// Between two offsets: (2k + 1) P_k is the slope of P_(k+1) - P_(k-1).
std::vector<double> legendre_integrals(const Piece& piece, double from, double to) {
  std::vector<double> integrals(piece.count), values(piece.count + 1);
  const double half = (piece.upper - piece.lower) / 2;
  for (const auto& [y, sign] : {std::pair{from, -1.0}, std::pair{to, 1.0}}) {
    jacobi(0, 0, piece.count + 1, ((y - piece.lower) - (piece.upper - y)) / (2 * half),
           values.data());
    for (Index k = 1; k < piece.count; ++k) {
      integrals[k] +=
          sign * half * (values[k + 1] - values[k - 1]) / static_cast<double>(2 * k + 1);
    }
  }
  if (piece.count > 0) integrals[0] = to - from;
  return integrals;
}

}  // namespace

bool AxisFunctions::read_pieces(const double* numbers, Index count) {
  const auto is_finite = [](double x) { return std::isfinite(x); };
  if (!std::all_of(numbers, numbers + count * kPieceColumns, is_finite)) return false;
  for (const double* row = numbers; count_of(pieces) < count; row += kPieceColumns) {
    const bool fits = row[3] >= 0 && row[3] <= static_cast<double>(kLargestSize - rows);
    if (!fits || row[3] != std::floor(row[3]) || row[0] > row[1]) return false;
    const auto modes = static_cast<Index>(row[3]);
    pieces.push_back({row[0], row[1], row[2] != 0, modes, row[4], row[5], row[6], row[7]});
    rows += modes;
  }
  return true;
}

std::vector<double> AxisFunctions::piece_numbers() const {
  std::vector<double> numbers;
  for (const Piece& p : pieces) {
    numbers.insert(numbers.end(),
                   {p.lower, p.upper, p.closed ? 1.0 : 0.0, static_cast<double>(p.count), p.alpha,
                    p.beta, p.upper_power, p.lower_power});
  }
  return numbers;
}

void AxisFunctions::check_inside(Index axis, double x) const {
  if (x >= lower && x <= upper) return;
  const auto size_of = [](double end) { return std::isfinite(end) ? std::abs(end) : 0.0; };
  const double end = std::max(size_of(lower), size_of(upper));
  const double slack = 8 * (std::nextafter(end, HUGE_VAL) - end);  // an end computed with rounding
  if (x >= lower - slack && x <= upper + slack) return;
  std::ostringstream message;
  message.precision(std::numeric_limits<double>::max_digits10);
  message << x << " lies outside the domain: coordinate " << axis << " must be in [" << lower
          << ", " << upper << "]";
  throw std::invalid_argument(message.str());
}

std::vector<double> AxisFunctions::table(const double* x, Index points) const {
  check_shape({points, size});
  if (records) {
    std::vector<double> times(x, x + points);
    for (double& time : times) time /= upper;
    return records->table(times, combination.data(), size);
  }
  std::vector<double> values(points * size);
  tabulate(origin, pieces, combination.data(), size, x, points, values.data());
  return values;
}

Index AxisFunctions::window(double x, std::vector<double>& values) const {
  const double y = std::min(x - origin, pieces[pieces.size() - 2].upper);
  auto piece = pieces.begin();
  Index first = 0;
  for (; piece + 1 != pieces.end() && (y <= 0 || piece->upper < y); ++piece) first += piece->count;
  const double z =
      y > 0 ? ((y - piece->lower) - (piece->upper - y)) / (piece->upper - piece->lower) : 0;
  values.resize(std::clamp<Index>(size - first, 0, piece->count));
  jacobi(0, 0, count_of(values), z, values.data());
  for (Index k = 0; k < count_of(values); ++k) values[k] *= combination[first + k];
  return first;
}

// A piece gives one piece for its polynomials' slopes, and one for that of each power.
AxisFunctions AxisFunctions::slopes() const {
  AxisFunctions result{lower, upper, origin, {}, 0, size, {}, false};
  const double* first_row = combination.data();
  for (const Piece& piece : pieces) {
    const auto append = [&](Piece part, Index skipped, const auto& factor) {
      part.count -= skipped;
      if (part.count <= 0 || piece.upper == piece.lower) return;
      result.pieces.push_back(part);
      result.rows += part.count;
      for (Index k = skipped; k < piece.count; ++k) {
        const double scale = 2 / (piece.upper - piece.lower) * factor(static_cast<double>(k));
        for (Index f = 0; f < size; ++f)
          result.combination.push_back(scale * first_row[k * size + f]);
      }
    };
    Piece of_polynomials = piece, of_upper = piece, of_lower = piece;
    ++of_polynomials.alpha, ++of_polynomials.beta, --of_upper.upper_power, --of_lower.lower_power;
    append(of_polynomials, 1, [&](double k) { return (k + piece.alpha + piece.beta + 1) / 2; });
    if (piece.upper_power != 0) append(of_upper, 0, [&](double) { return -piece.upper_power; });
    if (piece.lower_power != 0) append(of_lower, 0, [&](double) { return piece.lower_power; });
    first_row += piece.count * size;
  }
  return result;
}

std::vector<double> AxisFunctions::integrals(double from, double to) const {
  std::vector<double> sums(size);
  const double* row = combination.data();
  for (const Piece& piece : pieces) {
    const double start = std::max(from, piece.lower), stop = std::min(to, piece.upper);
    if (!(start < stop)) {
      row += piece.count * size;
      continue;
    }
    const bool is_whole = start == piece.lower && stop == piece.upper;
    for (const double integral :
         is_whole ? piece_integrals(piece) : legendre_integrals(piece, start, stop)) {
      for (Index f = 0; integral != 0 && f < size; ++f) sums[f] += integral * row[f];
      row += size;
    }
  }
  return sums;
}

}  // namespace fpde::detail
