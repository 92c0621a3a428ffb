#include "records.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <utility>

#include "laplace/convolution.hpp"

namespace fpde::detail {
namespace {

constexpr Index kCheckpoints = 2048;

Convolution convolution_of(const std::vector<std::complex<double>>& rates,
                           const Records::Record& record) {
  const Index pieces = count_of(record.edges) - 1;
  const Signal signal{record.edges.data(), record.terms.data(), pieces,
                      count_of(record.terms) / pieces};
  return {rates.data(),
          count_of(rates),
          signal,
          record.checkpoints.data(),
          count_of(record.checkpoints) / count_of(rates),
          record.stride};
}

}  // namespace

void Records::add(std::vector<double> edges, std::vector<double> terms) {
  const auto is_sound = [](std::complex<double> rate) { return std::isnormal(std::abs(rate)); };
  const auto is_share = [](double edge) { return edge >= 0 && edge <= 1; };
  if (!std::all_of(rates.begin(), rates.end(), is_sound) ||
      !std::all_of(edges.begin(), edges.end(), is_share) ||
      !std::is_sorted(edges.begin(), edges.end())) {
    throw std::invalid_argument("a record's rates or times are wrong");
  }
  const Index count = count_of(edges), stride = divide_up(count, kCheckpoints);
  Record record{std::move(edges), std::move(terms), std::vector<std::complex<double>>(rates.size()),
                count};
  std::vector<double> times;
  for (Index k = 0; k < count; k += stride) times.push_back(record.edges[k]);
  check_shape({count_of(times), 2 * count_of(rates)});
  std::vector<std::complex<double>> states(times.size() * rates.size());
  convolution_of(rates, record).states(times.data(), count_of(times), states.data());
  record.checkpoints = std::move(states);
  record.stride = stride;
  records.push_back(std::move(record));
}

std::vector<double> Records::table(const std::vector<double>& times, const double* combination,
                                   Index size) const {
  const Index points = count_of(times);
  std::vector<double> values(points * size), part(values.size());
  std::vector<std::complex<double>> weights(rates.size() * size);
  for (const Record& record : records) {
    for (Index q = 0; q < count_of(rates); ++q, combination += 2 * size) {
      for (Index f = 0; f < size; ++f) {
        weights[q * size + f] = {combination[f], -combination[size + f]};
      }
    }
    convolution_of(rates, record).sums(times.data(), points, weights.data(), size, part.data());
    std::transform(values.begin(), values.end(), part.begin(), values.begin(), std::plus<>());
  }
  for (Index p = 0; p < points; ++p) {
    if (times[p] <= 0) std::copy_n(combination, size, values.begin() + p * size);
  }
  return values;
}

}  // namespace fpde::detail
