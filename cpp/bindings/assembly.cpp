#include "axis/assembly.hpp"

#include <algorithm>

#include "calls.hpp"

namespace {

using AnyLayout = py::array_t<double, 0>;

template <class T>
fpde::detail::Strided<T> strided(const AnyLayout& matrix, T* data) {
  constexpr auto kBytes = static_cast<py::ssize_t>(sizeof(double));
  if (matrix.ndim() != 2) throw py::value_error("a matrix must have two axes");
  return {data, matrix.shape(0), matrix.shape(1), matrix.strides(0) / kBytes,
          matrix.strides(1) / kBytes};
}

void add_sparse_product(AnyLayout& sum, double factor, const AnyLayout& sparse,
                        const AnyLayout& dense) {
  const auto to = strided(sum, sum.mutable_data());
  const auto left = strided(sparse, sparse.data());
  require_shape(dense, {left.rows, to.columns});
  require_shape(sparse, {left.rows, to.rows});
  fpde::detail::add_sparse_product(to, factor, left, strided(dense, dense.data()));
}

// The (edges, functions) table of values.
Array<double> vertex_functions(const Array<double>& edges, bool lower_held, bool upper_held) {
  if (edges.size() < 1) throw py::value_error("there must be an edge");
  const auto groups =
      fpde::detail::plateaus({edges.data(), edges.data() + edges.size()}, lower_held, upper_held);
  const auto count = static_cast<py::ssize_t>(groups.size());
  Array<double> table({edges.size(), count});
  double* values = table.mutable_data();
  std::fill_n(values, table.size(), 0.0);
  for (py::ssize_t k = 0; k < count; ++k) {
    for (auto e = groups[k].first; e <= groups[k].second; ++e) values[e * count + k] = 1;
  }
  return table;
}

void bind_assembly(py::module_& module) {
  module.def("add_sparse_product", &add_sparse_product, py::arg("sum").noconvert(),
             py::arg("factor"), py::arg("sparse"), py::arg("dense"));
  module.def("vertex_functions", &vertex_functions);
}

const Bindings kBindings(bind_assembly);

}  // namespace
