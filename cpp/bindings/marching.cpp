#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <optional>
#include <tuple>

#include "calls.hpp"
#include "past.hpp"

namespace {

using fpde::Index;
using Number = std::complex<double>;

template <class Scalar>
using Converted = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;
using Doubles = Converted<double>;
/// The rates, and a row of weights for each input.
template <class Scalar>
using KernelArrays = std::pair<Converted<Scalar>, Converted<Scalar>>;
using PowerArrays = std::tuple<int, double, double, Doubles>;
using RelationArrays =
    std::tuple<std::vector<PowerArrays>, double, KernelArrays<double>, KernelArrays<Number>>;

template <class Scalar>
fpde::Kernel<Scalar> kernel_of(const KernelArrays<Scalar>& arrays) {
  const auto& [rates, weights] = arrays;
  const Index count = rates.size();
  require_shape(weights, {fpde::kInputs, count});
  fpde::Kernel<Scalar> kernel{{rates.data(), rates.data() + count}, {}};
  for (Index input = 0; input < fpde::kInputs; ++input) {
    const Scalar* row = weights.data() + input * count;
    kernel.weights.emplace_back(row, row + count);
  }
  return kernel;
}

fpde::Past make_past(const std::vector<RelationArrays>& arrays, Index columns) {
  std::vector<fpde::Relation> relations;
  for (const auto& [terms, damping, real, complex] : arrays) {
    std::vector<fpde::Power> powers;
    for (const auto& [input, weight, order, block] : terms) {
      if (input < 0 || input >= fpde::kInputs) throw py::value_error("there is no such input");
      powers.push_back({static_cast<fpde::Input>(input), weight, order, block.shape(0),
                        std::vector<double>(block.data(), block.data() + block.size())});
    }
    relations.emplace_back(std::move(powers), damping, kernel_of(real), kernel_of(complex),
                           columns);
  }
  return {std::move(relations), columns};
}

py::tuple prepare(fpde::Past& past, double width, Index count, const std::optional<Doubles>& own) {
  if (own) require_shape(*own, {count, count});
  past.prepare(width, count, own ? own->data() : nullptr, count);
  return py::make_tuple(Doubles({count, count}, past.matrix().data()),
                        Doubles({count, past.columns()}, past.load().data()));
}

Doubles absorb(fpde::Past& past, const Doubles& v) {
  require_shape(v, {past.count(), past.columns()});
  return Doubles(shape_of(v), past.absorb(v.data()));
}

void bind_marching(py::module_& module) {
  py::class_<fpde::Past>(module, "Past")
      .def(py::init(&make_past))
      .def("prepare", &prepare)
      .def("absorb", &absorb);
}

const Bindings kBindings(bind_marching);

}  // namespace
