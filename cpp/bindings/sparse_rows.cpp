#include "products/sparse_rows.hpp"

#include "calls.hpp"

namespace {

using fpde::Index;
using fpde::SparseRows;

SparseRows make(const Array<double>& entries, const Array<Index>& columns) {
  if (entries.ndim() != 2) throw py::value_error("the entries must have two axes");
  require_shape(columns, shape_of(entries));
  return {entries.data(), columns.data(), entries.shape(0), entries.shape(1)};
}

// `axis` counts from the end, so it is negative.
Array<double> along(const SparseRows& matrix, const Array<double>& x, Index axis) {
  std::vector<Index> shape = shape_of(x);
  const Index place = x.ndim() + axis;
  if (axis >= 0 || place < 0 || shape[place] < matrix.reach()) {
    throw py::value_error("the tensor has no such axis, or a shorter one than the matrix");
  }
  Index before = 1;
  Index after = 1;
  for (Index k = 0; k < place; ++k) before *= shape[k];
  for (Index k = place + 1; k < x.ndim(); ++k) after *= shape[k];
  const Index length = std::exchange(shape[place], matrix.rows());
  Array<double> y(shape);
  double* result = y.mutable_data();
  run_released([&] { matrix.apply(x.data(), before, length, after, result); });
  return y;
}

void bind_sparse_rows(py::module_& module) {
  py::class_<SparseRows>(module, "SparseRows").def(py::init(&make)).def("__call__", &along);
}

const Bindings kBindings(bind_sparse_rows);

}  // namespace
