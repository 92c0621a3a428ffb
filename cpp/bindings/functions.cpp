#include <pybind11/numpy.h>

#include <stdexcept>

#include "axis/axis_functions.hpp"
#include "calls.hpp"

namespace {

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

Doubles jacobi(double alpha, double beta, py::ssize_t count, const Doubles& z) {
  Doubles table({z.size(), count});
  for (py::ssize_t p = 0; p < z.size(); ++p) {
    fpde::detail::jacobi(alpha, beta, count, z.data()[p], table.mutable_data() + p * count);
  }
  return table;
}

Doubles tabulate(double origin, const Doubles& piece_rows, const Doubles& combination,
                 const Doubles& x) {
  if (piece_rows.ndim() != 2 || piece_rows.shape(1) != 8 || combination.ndim() != 2) {
    throw std::invalid_argument("pieces must have 8 columns, and combination must be a matrix");
  }
  std::vector<fpde::detail::Piece> pieces;
  auto rows_left = static_cast<double>(combination.shape(0));
  for (py::ssize_t k = 0; k < piece_rows.shape(0); ++k) {
    const double* row = piece_rows.data(k);
    if (!(row[3] >= 0 && row[3] <= rows_left)) {
      throw std::invalid_argument("combination needs one row for each function of each piece");
    }
    rows_left -= row[3];
    pieces.push_back({row[0], row[1], row[2] != 0, static_cast<std::int64_t>(row[3]), row[4],
                      row[5], row[6], row[7]});
  }
  Doubles table({x.size(), combination.shape(1)});
  double* values = table.mutable_data();
  run_released([&] {
    fpde::detail::tabulate(origin, pieces, combination.data(), combination.shape(1), x.data(),
                           x.size(), values);
  });
  return table;
}

void bind_functions(py::module_& module) {
  module.def("jacobi", &jacobi);
  module.def("tabulate", &tabulate);
}

const Bindings kBindings(bind_functions);

}  // namespace
