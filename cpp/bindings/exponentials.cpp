#include "time/exponentials.hpp"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "bindings.hpp"
#include "calls.hpp"

namespace {

template <class T>
using Values = py::array_t<T, py::array::c_style>;

template <class T>
std::vector<T> as_vector(const Values<T>& values) {
  return {values.data(), values.data() + values.size()};
}

template <class T>
Values<T> exponential_moments(py::ssize_t count, const Values<T>& decays) {
  if (count < 1) throw std::invalid_argument("count must be positive");
  std::vector<py::ssize_t> shape(decays.shape(), decays.shape() + decays.ndim());
  shape.push_back(count);
  Values<T> table(shape);
  T* moments = table.mutable_data();
  for (py::ssize_t k = 0; k < decays.size(); ++k) {
    fpde::detail::exponential_moments(decays.data()[k], count, moments + k * count, 1);
  }
  return table;
}

template <class T>
Values<double> exponential_blocks(const Values<double>& widths, const Values<std::int64_t>& counts,
                                  const Values<T>& rates, const Values<T>& weights) {
  const auto each = as_vector(counts);
  if (widths.size() != counts.size() || rates.size() != weights.size() ||
      std::any_of(each.begin(), each.end(), [](auto count) { return count < 1; })) {
    throw std::invalid_argument("each width needs a positive count, and each rate a weight");
  }
  const auto size = std::accumulate(each.begin(), each.end(), py::ssize_t{0});
  Values<double> matrix({size, size});
  double* entries = matrix.mutable_data();
  run_released([&] {
    std::fill_n(entries, size * size, 0.0);
    fpde::detail::exponential_blocks(as_vector(widths), each, as_vector(rates), as_vector(weights),
                                     entries);
  });
  return matrix;
}

void bind_exponentials(py::module_& module) {
  module.def("exponential_moments", &exponential_moments<double>);
  module.def("exponential_moments", &exponential_moments<std::complex<double>>);
  module.def("exponential_blocks", &exponential_blocks<double>);
  module.def("exponential_blocks", &exponential_blocks<std::complex<double>>);
}

const Bindings kBindings(bind_exponentials);

}  // namespace
