#include <pybind11/stl.h>

#include <utility>

#include "calls.hpp"
#include "kronecker/blocks.hpp"
#include "kronecker/checked_sum.hpp"
#include "kronecker/hessenberg.hpp"

namespace {

using fpde::Index;
using Real = Array<double>;
using Pencils = std::vector<std::pair<Real, Real>>;
/// The members of a Verdict.
using Outcome = std::tuple<double, double, std::string>;

fpde::Pencil view_of(const Real& stiffness, const Real& mass) {
  const Index n = mass.shape(0);
  if (n == 0) throw py::value_error("a pencil must not be empty");
  require_shape(stiffness, {n, n});
  require_shape(mass, {n, n});
  return {n, stiffness.data(), mass.data()};
}

std::vector<fpde::Pencil> views_of(const Pencils& pencils) {
  std::vector<fpde::Pencil> views;
  for (const auto& [stiffness, mass] : pencils) views.push_back(view_of(stiffness, mass));
  return views;
}

Outcome outcome_of(fpde::Verdict verdict) {
  return {verdict.backward_error, verdict.residual, std::move(verdict.warning)};
}

/// These two hold the arrays that the core's objects point into.
struct HeldSum {
  Pencils pencils;
  fpde::CheckedSum sum;
};

struct HeldProbes {
  Pencils pencils;
  fpde::Probes probes;
};

HeldSum make_sum(const Pencils& pencils, double shift, const fpde::Plan& plan,
                 const fpde::Expectations& expected, const std::optional<fpde::Blas>& blas) {
  HeldSum held{pencils, {views_of(pencils), shift, plan, expected, blas.value_or(fpde::Blas{})}};
  if (held.sum.shape() != plan.shape()) throw py::value_error("the plan is not of these pencils");
  return held;
}

void apply_sum(const HeldSum& held, const Real& u, Real& image, int threads) {
  require_shape(u, held.sum.shape());
  require_shape(image, held.sum.shape());
  const double* input = u.data();
  double* output = image.mutable_data();
  run_released(threads,
               [&](const fpde::Execution& execution) { held.sum.apply(input, output, execution); });
}

Outcome solve_sum(const HeldSum& held, const Real& f, Real& u, bool may_refine, int threads) {
  require_shape(f, held.sum.shape());
  require_shape(u, held.sum.shape());
  const double* input = f.data();
  double* output = u.mutable_data();
  fpde::Verdict verdict;
  run_released(threads, [&](const fpde::Execution& execution) {
    verdict = held.sum.solve(input, output, may_refine, execution);
  });
  return outcome_of(std::move(verdict));
}

Real sums(const HeldProbes& held, fpde::Probed what, const Real& block,
          const std::vector<Index>& start, int threads) {
  const std::vector<Index> extent = shape_of(block);
  bool fits = start.size() == held.pencils.size() && extent.size() == start.size();
  for (std::size_t j = 0; fits && j < start.size(); ++j) {
    fits = start[j] >= 0 && start[j] <= held.pencils[j].first.shape(0) - extent[j];
  }
  if (!fits) throw py::value_error("the block does not lie within the tensor");
  const double* input = block.data();
  fpde::Sums result{};
  run_released(threads, [&](const fpde::Execution& execution) {
    result = held.probes.sums(what, input, start, extent, execution);
  });
  return Real(result.size(), result.data());
}

Outcome refine_and_judge(const HeldProbes& held, const fpde::Expectations& expected,
                         const fpde::Sums& load, const py::function& probe,
                         const py::function& correct) {
  const fpde::Attempt attempt{[&](fpde::Probed what) { return probe(what).cast<fpde::Sums>(); },
                              [&] { return correct().cast<double>(); }};
  return outcome_of(fpde::refine_and_judge(held.probes, expected, load, attempt));
}

void solve_hessenberg(const Real& form, double shift, const Real& columns, Real& values) {
  const Index rows = form.shape(0), n = columns.shape(0);
  require_shape(form, {rows, rows});
  require_shape(columns, {n, n});
  require_shape(values, {rows, n});
  if (values.size() == 0) return;
  const fpde::Form checked(form.data(), rows, 1);
  const double* hessenberg = columns.data();
  double* output = values.mutable_data();
  run_released(1, [&](const fpde::Execution& execution) {
    fpde::solve_hessenberg(checked, shift, hessenberg, n, output, execution);
  });
}

void bind_sums(py::module_& module) {
  const auto exact = [](const char* name) { return py::arg(name).noconvert(); };
  const py::arg threads("threads");
  module.attr("PROMISED_ERROR") = fpde::kPromisedError;
  py::class_<fpde::Expectations>(module, "Expectations").def(py::init<std::string, bool, bool>());
  py::enum_<fpde::Probed>(module, "Probed")
      .value("LOAD", fpde::Probed::kLoad)
      .value("SOLUTION", fpde::Probed::kSolution)
      .value("EQUILIBRATED_SOLUTION", fpde::Probed::kEquilibratedSolution);
  py::class_<HeldSum>(module, "CheckedSum")
      .def(py::init(&make_sum))
      .def("apply", &apply_sum, exact("u"), exact("image"), threads)
      .def("solve", &solve_sum, exact("f"), exact("u"), py::arg("may_refine"), threads);
  py::class_<HeldProbes>(module, "Probes")
      .def(py::init([](const Pencils& pencils, double shift) {
        return HeldProbes{pencils, {views_of(pencils), shift}};
      }))
      .def("sums", &sums)
      .def("refine_and_judge", &refine_and_judge);
  module.def("is_in_range", &fpde::is_in_range);
  module.def("irreducible_blocks", [](const Real& stiffness, const Real& mass) {
    return fpde::irreducible_blocks(view_of(stiffness, mass));
  });
  module.def("solve_hessenberg", &solve_hessenberg, py::arg("form"), py::arg("shift"),
             py::arg("columns"), exact("values"));
}

const Bindings kBindings(bind_sums);

}  // namespace
