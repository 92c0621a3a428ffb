#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <numeric>
#include <optional>
#include <tuple>

#include "calls.hpp"
#include "time/march.hpp"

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

using Real = Array<double>;

/// Checks that `values` has a row of `columns` entries for each polynomial.
fpde::Elements elements_of(const Doubles& widths, const Converted<Index>& counts,
                           const std::optional<Doubles>& own, const Real& values, Index columns) {
  const Index size = widths.size(), pitch = own ? own->shape(1) : 0;
  require_shape(counts, {size});
  if (own) require_shape(*own, {size, pitch, pitch});
  const Index *first = counts.data(), *last = first + size;
  if (std::any_of(first, last, [](Index count) { return count < 1; })) {
    throw py::value_error("an element needs a polynomial");
  }
  require_shape(values, {std::accumulate(first, last, Index{0}), columns});
  return {size, widths.data(), first, own ? own->data() : nullptr, pitch};
}

void differentiate(fpde::Past& past, const Doubles& widths, const Converted<Index>& counts,
                   const std::optional<Doubles>& own, Real& values) {
  const fpde::Elements elements = elements_of(widths, counts, own, values, past.columns());
  double* data = values.mutable_data();
  run_released(1, [&](const fpde::Execution& execution) {
    fpde::differentiate(past, elements, data, execution);
  });
}

/// A Marcher with the arrays that it points into.
struct HeldMarcher {
  /// Each of `forms` comes with the rounding of its eigenvalues, but a Hessenberg matrix with none.
  using Forms = std::vector<std::pair<Doubles, std::optional<Doubles>>>;

  HeldMarcher(const fpde::Past& past, Forms forms, double shift, const py::capsule& dgees)
      : forms(std::move(forms)),
        marcher(past, space(past.columns(), shift),
                reinterpret_cast<fpde::SchurRoutine*>(dgees.get_pointer())) {}

  [[nodiscard]] fpde::Space space(Index columns, double shift) const {
    fpde::Space space{{}, nullptr, shift};
    Index size = 1;
    for (const auto& pair : forms) {
      const Doubles& form = pair.first;
      const std::optional<Doubles>& rounding = pair.second;
      const Index n = form.shape(0);
      size *= n;
      require_shape(form, {n, n});
      if (!rounding && forms.size() == 1) {
        space.hessenberg = form.data();
        continue;
      }
      if (!rounding) throw py::value_error("a triangular form needs its rounding");
      require_shape(*rounding, {n});
      space.forms.push_back({n, nullptr, form.data(), nullptr, rounding->data()});
    }
    if (size != columns) throw py::value_error("the forms do not fit the past's columns");
    return space;
  }

  Forms forms;
  fpde::Marcher marcher;
};

py::tuple advance(HeldMarcher& held, const Doubles& widths, const Converted<Index>& counts,
                  const std::optional<Doubles>& own, Real& values, int threads) {
  const fpde::Elements elements = elements_of(widths, counts, own, values, held.marcher.columns());
  Real derivatives(shape_of(values)), sizes(elements.size);
  double *u = values.mutable_data(), *w = derivatives.mutable_data(), *size = sizes.mutable_data();
  run_released(threads, [&](const fpde::Execution& execution) {
    held.marcher.advance(elements, u, w, size, execution);
  });
  return py::make_tuple(derivatives, sizes);
}

/// The order, the scales, the two matrices transposed, and the norm.
py::tuple scaled_pencil(const Doubles& stiffness, const Doubles& mass, double shift) {
  const Index n = mass.shape(0);
  require_shape(stiffness, {n, n});
  require_shape(mass, {n, n});
  Array<Index> order(n);
  Real scales(n), shifted({n, n}), scaled_mass({n, n});
  const double norm = fpde::scale_pencil(stiffness.data(), mass.data(), n, shift,
                                         {order.mutable_data(), scales.mutable_data(),
                                          shifted.mutable_data(), scaled_mass.mutable_data()});
  return py::make_tuple(order, scales, shifted, scaled_mass, norm);
}

void bind_marching(py::module_& module) {
  module.def("scaled_pencil", &scaled_pencil);
  py::class_<fpde::Past>(module, "Past")
      .def(py::init(&make_past))
      .def("prepare", &prepare)
      .def("absorb", &absorb)
      .def("differentiate", &differentiate, py::arg("widths"), py::arg("counts"), py::arg("own"),
           py::arg("values").noconvert());
  py::class_<HeldMarcher>(module, "Marcher")
      .def(py::init<const fpde::Past&, HeldMarcher::Forms, double, const py::capsule&>())
      .def_property_readonly("done", [](const HeldMarcher& held) { return held.marcher.done(); })
      .def("advance", &advance, py::arg("widths"), py::arg("counts"), py::arg("own"),
           py::arg("values").noconvert(), py::arg("threads"));
}

const Bindings kBindings(bind_marching);

}  // namespace
