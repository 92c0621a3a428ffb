// Galerkin matrices of sums of exponentials, on orthonormal piecewise Legendre polynomials.
// T is double or std::complex<double>.
#pragma once

#include <cstdint>
#include <vector>

namespace fpde::detail {

// moments[n * stride] is the integral over (0, 1) of L_n(s) exp(-decay (1 - s)), for n < count.
template <class T>
void exponential_moments(T decay, std::int64_t count, T* moments, std::int64_t stride);

// The blocks below the diagonal for the kernel Re sum_k weights[k] exp(-rates[k] (x - y)), written
// into a row-major matrix with a row for each polynomial. The rates rise, in size and in real part.
template <class T>
void exponential_blocks(const std::vector<double>& widths, const std::vector<std::int64_t>& counts,
                        const std::vector<T>& rates, const std::vector<T>& weights, double* matrix);

}  // namespace fpde::detail
