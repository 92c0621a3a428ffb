#include <pybind11/stl.h>

#include <fpde/fpde.hpp>
#include <optional>

#include "calls.hpp"
#include "products/contraction.hpp"

namespace {

using fpde::Index;
using Real = Array<double>;

template <class Scalar>
void mode_products(const Array<Scalar>& x,
                   const std::vector<std::optional<Array<Scalar>>>& matrices, Array<Scalar>& y,
                   int threads, const std::optional<fpde::Blas>& blas) {
  const std::vector<Index> shape = shape_of(x);
  std::vector<Index> shape_out = shape;
  std::vector<fpde::MatrixView<Scalar>> views(matrices.size());
  for (std::size_t axis = 0; axis < matrices.size(); ++axis) {
    if (const auto& matrix = matrices[axis]) {
      views[axis] = {matrix->data(), matrix->shape(0), matrix->shape(1)};
      shape_out.at(axis) = matrix->shape(0);
    }
  }
  require_shape(y, shape_out);
  const Scalar* input = x.data();
  Scalar* output = y.mutable_data();
  run_released(threads, [&](const fpde::Execution& execution) {
    fpde::mode_products(input, shape, views, output, execution, blas.value_or(fpde::Blas{}));
  });
}

/// One matrix for each axis of x, of the shape that `wanted` gives for the axis's size.
template <class Wanted>
std::vector<const double*> per_axis(const Real& x, const std::vector<Real>& matrices,
                                    const Wanted& wanted) {
  if (x.ndim() == 0 || x.size() == 0 || x.ndim() != fpde::count_of(matrices)) {
    throw py::value_error("a tensor that is not empty, and one matrix for each axis, are needed");
  }
  std::vector<const double*> pointers;
  for (const Real& matrix : matrices) {
    require_shape(matrix, wanted(x.shape(fpde::count_of(pointers))));
    pointers.push_back(matrix.data());
  }
  return pointers;
}

Real contract_points(const Real& x, const std::vector<Real>& bases, int threads) {
  const Index points = bases.at(0).shape(0);
  const auto pointers = per_axis(x, bases, [&](Index n) { return std::vector<Index>{points, n}; });
  const std::vector<Index> shape = shape_of(x);
  Real result(points);
  const double* input = x.data();
  double* output = result.mutable_data();
  run_released(threads, [&](const fpde::Execution& execution) {
    fpde::contract_points(input, shape, pointers, points, output, execution);
  });
  return result;
}

Real probe(const Real& x, const std::vector<Real>& weights, bool dual, int threads) {
  const auto pointers =
      per_axis(x, weights, [](Index n) { return std::vector<Index>{n, fpde::kProbeLanes}; });
  const std::vector<Index> shape = shape_of(x);
  const double* input = x.data();
  std::array<double, fpde::kProbeLanes + 1> sums{};
  run_released(threads, [&](const fpde::Execution& execution) {
    sums = fpde::probe(input, shape, pointers, dual, execution);
  });
  return Real(sums.size(), sums.data());
}

using FactorArrays =
    std::tuple<std::optional<Real>, Real, std::optional<Real>, std::optional<Real>>;

fpde::Plan make_plan(const std::vector<FactorArrays>& arrays, double shift,
                     const std::optional<fpde::Blas>& blas) {
  const auto data = [](const std::optional<Real>& array, const std::vector<Index>& shape) {
    if (array) require_shape(*array, shape);
    return array ? array->data() : nullptr;
  };
  std::vector<fpde::Factor> factors;
  for (const auto& [to_modal, form, from_modal, rounding] : arrays) {
    const Index n = form.shape(0);
    factors.push_back({n, data(to_modal, {n, n}), data(form, {n, n}), data(from_modal, {n, n}),
                       data(rounding, {n})});
  }
  std::optional<fpde::Plan> plan;
  run_released([&] { plan.emplace(factors, shift, blas.value_or(fpde::Blas{})); });
  return plan.value();  // NOLINT(bugprone-unchecked-optional-access): set, or thrown
}

void solve(const fpde::Plan& plan, const Real& f, Real& u, int threads) {
  require_shape(f, plan.shape());
  require_shape(u, plan.shape());
  const double* input = f.data();
  double* output = u.mutable_data();
  run_released(threads,
               [&](const fpde::Execution& execution) { plan.solve(input, output, execution); });
}

void bind_tensors(py::module_& module) {
  const auto exact = [](const char* name) { return py::arg(name).noconvert(); };
  const py::arg threads("threads");
  const py::arg_v blas = py::arg("blas") = py::none();
  module.def("mode_products", &mode_products<double>, exact("x"), exact("matrices"), exact("y"),
             threads, blas);
  module.def("mode_products", &mode_products<std::complex<double>>, exact("x"), exact("matrices"),
             exact("y"), threads, blas);
  module.def("contract_points", &contract_points, py::arg("x"), py::arg("bases"), threads);
  module.def("probe", &probe, exact("x"), py::arg("weights"), py::arg("dual"), threads);
  py::class_<fpde::Plan>(module, "Plan")
      .def(py::init(&make_plan), py::arg("factors"), py::arg("shift"), blas)
      .def("solve", &solve, exact("f"), exact("u"), threads);
}

const Bindings kBindings(bind_tensors);

}  // namespace
