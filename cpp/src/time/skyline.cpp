#include "time/skyline.hpp"

#include <algorithm>
#include <memory>
#include <numeric>
#include <stdexcept>

#include "platform/compiler.hpp"

namespace fpde {
namespace {

/// Room for `size` doubles from the start of a cache line. It stays put unless it has to grow.
double* aligned(std::vector<double>& storage, Index size) {
  storage.resize(std::max(size + kLine, count_of(storage)));
  void* start = storage.data();
  std::size_t bytes = storage.size() * sizeof(double);
  return static_cast<double*>(std::align(kLine * sizeof(double), sizeof(double), start, bytes));
}

/// Real numbers as entries that are the same in every lane. A constant size lets stores be wide.
template <Index kLanes>
void to_lanes(const double* values, Index count, double* entries) {
  for (Index k = 0; k < count; ++k, entries += 2 * kLanes) {
    const double value = values[k];
    FPDE_UNROLL
    for (Index lane = 0; lane < 2 * kLanes; ++lane) entries[lane] = lane < kLanes ? value : 0;
  }
}

/// Adds each entry, times its part's weight in every lane, at its place.
template <Index kLanes>
void add_parts(const Skyline::Sums& sums, const std::vector<Index>& places,
               const double* FPDE_RESTRICT weights, double* FPDE_RESTRICT factors) {
  for (Index k = 0; k < count_of(places); ++k) {
    const double entry = sums.entries[k];
    const double* weight = weights + 2 * kLanes * sums.owners[k];
    double* sum = factors + 2 * kLanes * places[k];
    FPDE_UNROLL
    for (Index lane = 0; lane < 2 * kLanes; ++lane) sum[lane] += entry * weight[lane];
  }
}

}  // namespace

Skyline::Skyline(const Index* rows, const Index* columns, Index count, Index size)
    : size_(size), firsts_(std::max<Index>(size, 0)), starts_{0} {
  std::iota(firsts_.begin(), firsts_.end(), 0);
  for (Index k = 0; k < count; ++k) {
    const auto [low, high] = std::minmax(rows[k], columns[k]);
    if (low < 0 || high >= size) throw std::invalid_argument("an entry lies outside the matrix");
    firsts_[high] = std::min(firsts_[high], low);
  }
  for (Index i = 0; i < size; ++i) starts_.push_back(starts_.back() + i - firsts_[i]);
  const Index half = starts_.back();
  places_.resize(count);
  for (Index k = 0; k < count; ++k) {
    const auto [low, high] = std::minmax(rows[k], columns[k]);
    const Index within = starts_[high] + low - firsts_[high];
    places_[k] = low == high ? 2 * half + low : within + (rows[k] == low ? half : 0);
  }
}

SkylineFactors Skyline::factors_at(double* entries) const {
  return {size_, firsts_.data(), starts_.data(), entries};
}

void Skyline::check(const Numbering& numbering) const {
  const auto is_outside = [&](Index row) { return row < 0 || row >= size_; };
  if (numbering.species * numbering.nodes != size_ ||
      std::any_of(numbering.rows, numbering.rows + size_, is_outside)) {
    throw std::invalid_argument("the unknowns are not those of the matrix");
  }
}

void Skyline::factorise(const double* entries, const Numbering& numbering, const Complex* diagonals,
                        Index shifts) {
  check(numbering);
  const Kernels& level = kernels_for(shifts);
  const Index lanes = level.lanes;
  matrix_.assign(length(), 0.0);
  double* matrix = matrix_.data();
  for (Index k = 0; k < count(); ++k) matrix[places_[k]] += entries[k];
  shifts_ = shifts;
  double* all_factors = aligned(factors_, 2 * round_up(shifts, lanes) * length());
  for (Index first = 0; first < shifts; first += lanes) {
    double* factors = all_factors + 2 * first * length();
    if (lanes == 2) to_lanes<2>(matrix, length(), factors);
    if (lanes == 4) to_lanes<4>(matrix, length(), factors);
    if (lanes == 8) to_lanes<8>(matrix, length(), factors);
    double* pivots = factors + 2 * lanes * (length() - size_);
    for (Index k = 0; k < numbering.species; ++k) {
      const Index* rows = numbering.rows + k * numbering.nodes;
      for (Index lane = 0; lane < lanes; ++lane) {  // spare ones repeat the last shift
        const Index shift = std::min(first + lane, shifts - 1);
        const Complex* diagonal = diagonals + (k * shifts + shift) * numbering.nodes;
        for (Index node = 0; node < numbering.nodes; ++node) {
          pivots[2 * lanes * rows[node] + lane] += diagonal[node].real();
          pivots[2 * lanes * rows[node] + lanes + lane] = diagonal[node].imag();
        }
      }
    }
    level.factorise_skyline(factors_at(factors));
  }
}

void Skyline::solve(const Numbering& numbering, double* loads) {
  check(numbering);
  const Kernels& level = kernels_for(shifts_);
  const Index lanes = level.lanes;
  const Index nodes = numbering.nodes;
  double* x = aligned(unknowns_, 2 * lanes * size_);
  for (Index first = 0; first < shifts_; first += lanes) {
    const Index used = std::min(lanes, shifts_ - first);
    const auto for_each_pair = [&](const auto& copy) {
      for (Index k = 0; k < numbering.species; ++k) {
        const Index* rows = numbering.rows + k * nodes;
        for (Index lane = 0; lane < used; ++lane) {
          double* real = loads + (2 * k * shifts_ + first + lane) * nodes;
          double* imaginary = real + shifts_ * nodes;
          for (Index node = 0; node < nodes; ++node) {
            double* entry = x + 2 * lanes * rows[node] + lane;
            copy(real[node], entry[0]);
            copy(imaginary[node], entry[lanes]);
          }
        }
      }
    };
    if (used < lanes) std::fill_n(x, 2 * lanes * size_, 0.0);
    for_each_pair([](const double& load, double& entry) { entry = load; });
    level.substitute_skyline(factors_at(aligned(factors_, 0) + 2 * first * length()), x);
    for_each_pair([](double& load, const double& entry) { load = entry; });
  }
}

void Skyline::solve_each(const Sums& sums, Complex* loads, Index columns) const {
  const auto is_outside = [&](Index owner) { return owner < 0 || owner >= sums.parts; };
  if (std::any_of(sums.owners, sums.owners + count(), is_outside)) {
    throw std::invalid_argument("an entry belongs to no part");
  }
  const Kernels& level = kernels_for(std::min<Index>(sums.count, 4));  // more would leave the cache
  const Index lanes = level.lanes;
  const Index width = 2 * lanes;
  std::vector<double> storage;
  double* factors = aligned(storage, width * (length() + size_ + sums.parts));
  double* x = factors + width * length();
  double* weights = x + width * size_;
  for (Index first = 0; first < sums.count; first += lanes) {
    const auto sum_in = [&](Index lane) { return std::min(first + lane, sums.count - 1); };
    const auto to_entries = [&](const Complex* values, Index stride, Index size, double* entries) {
      for (Index lane = 0; lane < lanes; ++lane) {
        const Complex* own = values + sum_in(lane) * stride;
        for (Index i = 0; i < size; ++i) {
          entries[width * i + lane] = own[i].real();
          entries[width * i + lanes + lane] = own[i].imag();
        }
      }
    };
    to_entries(sums.weights, sums.parts, sums.parts, weights);
    std::fill_n(factors, width * length(), 0.0);
    (lanes == 2 ? add_parts<2> : add_parts<4>)(sums, places_, weights, factors);
    level.factorise_skyline(factors_at(factors));
    for (Index column = 0; column < columns; ++column) {
      to_entries(loads + column * size_, columns * size_, size_, x);
      level.substitute_skyline(factors_at(factors), x);
      for (Index lane = 0; lane < lanes; ++lane) {
        Complex* own = loads + (sum_in(lane) * columns + column) * size_;
        for (Index i = 0; i < size_; ++i)
          own[i] = {x[width * i + lane], x[width * i + lanes + lane]};
      }
    }
  }
}

}  // namespace fpde
