#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <optional>

#include "calls.hpp"
#include "laplace/arnoldi.hpp"
#include "laplace/convolution.hpp"

namespace {

using fpde::Index;
using fpde::detail::Arnoldi;
using Complex = std::complex<double>;
template <class T>
using Converted = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// A map of the core's own, with the array that it borrows.
struct Map {
  fpde::detail::LinearMap apply;
  Index size;
  py::object owner;
};

Map sparse_product(const Converted<double>& matrix) {
  const Index size = matrix.ndim() == 2 ? matrix.shape(0) : 0;
  require_shape(matrix, {size, size});
  return {fpde::detail::sparse_product(matrix.data(), size), size, py::none()};
}

std::vector<Index> indices_below(const Converted<Index>& given, Index limit) {
  std::vector<Index> indices(given.data(), given.data() + given.size());
  if (std::any_of(indices.begin(), indices.end(), [&](Index i) { return i < 0 || i >= limit; })) {
    throw py::value_error("an index is out of range");
  }
  return indices;
}

/// The kept rows and columns of stiffness + shift * mass, in LAPACK's layout.
py::array_t<double, py::array::f_style> shifted_block(const Converted<double>& stiffness,
                                                      const Converted<double>& mass, double shift,
                                                      const Converted<Index>& kept) {
  const Index size = mass.ndim() == 2 ? mass.shape(0) : 0;
  require_shape(mass, {size, size});
  require_shape(stiffness, {size, size});
  const std::vector<Index> indices = indices_below(kept, size);
  py::array_t<double, py::array::f_style> block({kept.size(), kept.size()});
  const double *s = stiffness.data(), *m = mass.data();
  double* entry = block.mutable_data();
  for (const Index j : indices) {
    for (const Index i : indices) *entry++ = s[i * size + j] + shift * m[i * size + j];
  }
  return block;
}

Map factored_solve(const py::array_t<double, py::array::f_style>& factors,
                   const Converted<Index>& pivots, const Converted<Index>& kept, Index size) {
  require_shape(factors, {kept.size(), kept.size()});
  require_shape(pivots, {kept.size()});
  return {fpde::detail::factored_solve(factors.data(), indices_below(pivots, kept.size()),
                                       indices_below(kept, size), size),
          size, factors};
}

Array<double> applied(const Map& map, const Converted<double>& vector) {
  require_shape(vector, {map.size});
  Array<double> image(map.size);
  map.apply(vector.data(), image.mutable_data());
  return image;
}

/// The process, with its maps: the core's own, or any Python functions of a vector.
class Process {
 public:
  Process(const py::object& mass, const std::vector<py::object>& solves,
          const Converted<double>& first)
      : size_(first.size()), kinds_(static_cast<Index>(solves.size())) {
    if (solves.empty()) throw py::value_error("there must be a solve");
    std::vector<fpde::detail::LinearMap> maps;
    maps.reserve(solves.size());
    for (const py::object& solve : solves) maps.push_back(borrowed(solve));
    arnoldi_ = std::make_unique<Arnoldi>(borrowed(mass), std::move(maps), first.data(), size_);
  }

  [[nodiscard]] const Arnoldi& arnoldi() const { return *arnoldi_; }

  void extend(Index steps) {
    if (calls_python_) {
      arnoldi_->extend(steps);
    } else {
      run_released([&] { arnoldi_->extend(steps); });
    }
  }

  [[nodiscard]] Array<double> vectors() const {
    return Array<double>({arnoldi_->steps() + 1, size_}, arnoldi_->vectors());
  }

  [[nodiscard]] Array<double> hessenberg() const {
    const Index steps = arnoldi_->steps();
    Array<double> matrix({steps, steps});
    double* entry = matrix.mutable_data();
    for (Index i = 0; i < steps; ++i) {
      for (Index k = 0; k < steps; ++k) *entry++ = arnoldi_->entry(i, k);
    }
    return matrix;
  }

  [[nodiscard]] Array<Complex> solve(const Converted<double>& shifts,
                                     const Converted<Complex>& nodes) const {
    require_shape(shifts, {kinds_});
    Array<Complex> table({arnoldi_->steps() + 1, static_cast<Index>(nodes.size())});
    Complex* entries = table.mutable_data();
    run_released([&] { arnoldi_->solve(shifts.data(), nodes.data(), nodes.size(), entries); });
    return table;
  }

 private:
  fpde::detail::LinearMap borrowed(const py::object& map) {
    maps_.push_back(map);
    if (py::isinstance<Map>(map)) {
      const Map& own = map.cast<const Map&>();
      if (own.size != size_) throw py::value_error("a map has the wrong size");
      return std::cref(own.apply);
    }
    calls_python_ = true;
    return [function = py::handle(map), size = size_](const double* vector, double* image) {
      const auto result = function(Array<double>(size, vector)).cast<Converted<double>>();
      require_shape(result, {size});
      std::copy_n(result.data(), size, image);
    };
  }

  Index size_, kinds_;
  bool calls_python_ = false;
  std::vector<py::object> maps_;
  std::unique_ptr<Arnoldi> arnoldi_;
};

py::array convolve(const Converted<Complex>& rates, const Converted<double>& edges,
                   const Converted<double>& terms, const Converted<Complex>& checkpoints,
                   Index stride, const Converted<double>& times,
                   const std::optional<Converted<Complex>>& weights) {
  const Index count = rates.size(), points = times.size();
  if (count < 1 || terms.ndim() != 2 || terms.size() < 1 || checkpoints.size() < 1 || stride < 1) {
    throw py::value_error("there must be a rate, a piece, a checkpoint and a positive stride");
  }
  require_shape(edges, {terms.shape(0) + 1});
  require_shape(checkpoints, {checkpoints.shape(0), count});
  fpde::detail::Convolution convolution(
      rates.data(), count, {edges.data(), terms.data(), terms.shape(0), terms.shape(1)},
      checkpoints.data(), checkpoints.shape(0), stride);
  if (!weights) {
    Array<Complex> table({points, count});
    Complex* entries = table.mutable_data();
    run_released([&] { convolution.states(times.data(), points, entries); });
    return std::move(table);
  }
  const Index columns = weights->size() / count;
  require_shape(*weights, {count, columns});
  Array<double> table({points, columns});
  double* entries = table.mutable_data();
  run_released([&] { convolution.sums(times.data(), points, weights->data(), columns, entries); });
  return std::move(table);
}

void bind_laplace(py::module_& module) {
  py::class_<Map>(module, "LinearMap").def("__call__", &applied);
  module.def("sparse_product", &sparse_product);
  module.def("shifted_block", &shifted_block);
  module.def("factored_solve", &factored_solve);
  py::class_<Process>(module, "Arnoldi")
      .def(py::init<const py::object&, const std::vector<py::object>&, const Converted<double>&>())
      .def_property_readonly("steps", [](const Process& own) { return own.arnoldi().steps(); })
      .def_property_readonly("is_complete",
                             [](const Process& own) { return own.arnoldi().is_complete(); })
      .def("extend", &Process::extend)
      .def("vectors", &Process::vectors)
      .def("hessenberg", &Process::hessenberg)
      .def("solve", &Process::solve);
  module.def("convolve", &convolve);
}

const Bindings kBindings(bind_laplace);

}  // namespace
