#include "axis/far_field.hpp"

#include <algorithm>
#include <cmath>

namespace fpde::detail {
namespace {

constexpr double kFewestDecades = 3;
// Beyond this, a power of ten is no double.
constexpr double kMostDecades = 300;
// An integral has no limit if the last decade of distance but one still holds this share of the
// most that any does,
constexpr double kUndiminished = 0.9;
// and the last, which the cut-off distorts, this share of that.
constexpr double kDistorted = 0.1;
// Below this share of the peak, a far value may be just the error of an unrefined element.
constexpr double kNegligible = 1e-12;
// A tail is a power of the distance if it falls alike over the last decades, to within this share.
constexpr double kPlainPower = 0.3;

double mean_size(const Decades& end, std::size_t k) {
  return std::abs(end.held[k] / (end.edges[k + 1] - end.edges[k]));
}

double beyond(const Decades& end, double peak) {
  const std::size_t last = end.held.size() - 1;
  const double inner = end.held[last - 2], middle = end.held[last - 1], outer = end.held[last];
  double most = 0;
  for (std::size_t k = 0; k + 1 < last; ++k) most = std::max(most, std::abs(end.held[k]));
  if (std::abs(middle) > kUndiminished * most && std::abs(outer) > kDistorted * std::abs(middle) &&
      mean_size(end, last - 1) > kNegligible * peak) {
    return std::copysign(HUGE_VAL, middle);
  }
  const double fall = middle / inner;
  const bool is_power = std::abs(outer / middle - fall) < kPlainPower * fall && fall < 1;
  return is_power ? middle * fall / (1 - fall) - outer : 0;
}

}  // namespace

std::vector<double> decade_edges(const std::vector<Piece>& pieces, int side) {
  const double reach = side == 0 ? pieces.front().lower : pieces.back().upper;
  double narrowest = HUGE_VAL;
  for (const Piece& piece : pieces) narrowest = std::min(narrowest, piece.upper - piece.lower);
  const double decades = std::ceil(std::log10(std::abs(reach) / narrowest));
  std::vector<double> edges{0};
  const auto count = static_cast<int>(std::fmin(std::fmax(decades, kFewestDecades), kMostDecades));
  for (int k = count; k >= 0; --k) edges.push_back(reach * std::pow(0.1, k));
  return edges;
}

std::vector<double> beyond_cut_offs(const std::vector<Decades>& ends) {
  double peak = 0;
  for (const Decades& end : ends) {
    for (std::size_t k = 0; k < end.held.size(); ++k) peak = std::max(peak, mean_size(end, k));
  }
  std::vector<double> rests;
  rests.reserve(ends.size());
  for (const Decades& end : ends) rests.push_back(beyond(end, peak));
  return rests;
}

}  // namespace fpde::detail
