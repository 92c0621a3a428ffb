// Seeded data, and the naive loops that the core is checked against.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <fpde/common.hpp>
#include <functional>
#include <numeric>
#include <random>
#include <string>
#include <vector>

namespace reference {

using fpde::Index;
using Shape = std::vector<Index>;
using Reals = std::vector<double>;

inline Index volume(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
}

inline std::string name(const Shape& shape) {
  std::string text = "shape";
  for (const Index size : shape) text += " " + std::to_string(size);
  return text;
}

/// Uniform on (-1, 1). The vector has no spare capacity, so a sanitizer sees any overrun.
template <class Scalar = double>
std::vector<Scalar> random(Index count) {
  static std::minstd_rand generator;  // NOLINT(bugprone-random-generator-seed): runs must repeat
  std::vector<Scalar> values(count);
  auto* numbers = reinterpret_cast<double*>(values.data());
  std::generate_n(numbers, count * sizeof(Scalar) / sizeof(double),
                  [] { return (static_cast<double>(generator()) / 0x1p30) - 1; });
  return values;
}

/// A row-major matrix applied along one axis. An empty matrix is the identity.
template <class Scalar>
std::vector<Scalar> along(const std::vector<Scalar>& x, const Shape& shape, std::size_t axis,
                          const std::vector<Scalar>& matrix) {
  if (matrix.empty()) return x;
  const Index cols = shape[axis], rows = static_cast<Index>(matrix.size()) / cols;
  const Index outer = volume({shape.begin(), shape.begin() + static_cast<Index>(axis)});
  const Index inner = volume(shape) / outer / cols;
  std::vector<Scalar> y(outer * rows * inner);
  const Scalar *from = x.data(), *entries = matrix.data();
  Scalar* to = y.data();
  for (Index o = 0; o < outer; ++o) {
    for (Index i = 0; i < rows; ++i) {
      for (Index k = 0; k < inner; ++k) {
        Scalar sum = 0;
        for (Index j = 0; j < cols; ++j) {
          sum += entries[i * cols + j] * from[(o * cols + j) * inner + k];
        }
        *to++ = sum;
      }
    }
  }
  return y;
}

inline void require(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error(what);
}

/// To 1e-13 of the largest expected entry, or of 1. NaN fails.
template <class Scalar>
void require_close(const std::vector<Scalar>& got, const std::vector<Scalar>& expected,
                   const std::string& what) {
  double largest = 1;
  for (const Scalar value : expected) largest = std::max(largest, std::norm(value));
  require(std::equal(got.begin(), got.end(), expected.begin(), expected.end(),
                     [&](Scalar a, Scalar b) { return std::norm(a - b) <= 1e-26 * largest; }),
          "wrong values: " + what);
}

template <class Error, class Call>
void require_throws(const Call& call, const std::string& what) {
  try {
    call();
  } catch (const Error&) {
    return;
  }
  throw std::runtime_error("no exception: " + what);
}

}  // namespace reference
