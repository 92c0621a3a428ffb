#include <fpde/solver.hpp>

#include "aliasing.hpp"
#include "estimate.hpp"
#include "kronecker/checked_sum.hpp"
#include "lifts.hpp"

namespace fpde {
namespace {

using detail::AxisFields;
using detail::PlanFile;

Plan plan_of(const PlanFile& file) {
  std::vector<Factor> factors;
  factors.reserve(file.axes.size());
  for (const AxisFields& axis : file.axes) factors.push_back(axis.factor);
  try {
    return Plan(factors, file.shift);
  } catch (const std::invalid_argument& error) {
    throw FileError(std::string("it is damaged: ") + error.what());
  }
}

std::vector<Pencil> pencils_of(const PlanFile& file) {
  std::vector<Pencil> pencils;
  pencils.reserve(file.axes.size());
  for (const AxisFields& axis : file.axes) {
    pencils.push_back({axis.unknowns, axis.stiffness, axis.mass});
  }
  return pencils;
}

/// f on the nodes of all axes but `skipped`.
std::vector<double> sample_on(const PlanFile& file, Index skipped, const Solver::Function& f) {
  const std::vector<Index> shape = file.shape(&AxisFields::node_count, skipped);
  if (!shape.empty()) check_shape(shape);
  std::vector<const double*> nodes;
  std::vector<double> samples(volume(shape)), point;
  for (Index j = 0; j < count_of(file.axes); ++j) {
    if (j == skipped) continue;
    nodes.push_back(file.axes[j].nodes);
    point.push_back(*nodes.back());
  }
  std::vector<Index> index(shape.size(), 0);
  for (double& sample : samples) {
    sample = f(point.data());
    for (Index j = count_of(shape) - 1; j >= 0; --j) {
      if (++index[j] == shape[j]) index[j] = 0;
      point[j] = nodes[j][index[j]];
      if (index[j] != 0) break;
    }
  }
  return samples;
}

}  // namespace

struct detail::Prepared {
  explicit Prepared(Words contents)
      : file(std::move(contents)),
        plan(plan_of(file)),
        sum(pencils_of(file), file.shift, plan, file.expected),
        aliasing(file) {}

  [[nodiscard]] Expansion solve(const Data& data, const Execution& execution) const;

  [[nodiscard]] const AxisFields& axis(int index) const {
    return file.axes[checked_axis(index, count_of(file.axes))];
  }

  PlanFile file;
  Plan plan;
  CheckedSum sum;
  Aliasing aliasing;
};

const char* version() { return FPDE_VERSION; }

Solver::Solver(std::shared_ptr<const detail::Prepared> prepared)
    : prepared_(std::move(prepared)), plan_(prepared_->plan) {}

Solver Solver::load(const char* path) {
  if (path == nullptr) throw std::invalid_argument("path must not be null");
  try {
    return Solver(std::make_shared<const detail::Prepared>(detail::checked_file(path)));
  } catch (const FileError& error) {
    throw FileError(std::string("cannot load the plan '") + path + "': " + error.what());
  }
}

Solver Solver::from_bytes(const void* bytes, std::size_t size) {
  if (bytes == nullptr && size != 0) throw std::invalid_argument("bytes must not be null");
  try {
    return Solver(std::make_shared<const detail::Prepared>(detail::checked_bytes(bytes, size)));
  } catch (const FileError& error) {
    throw FileError(std::string("cannot load the plan: ") + error.what());
  }
}

int Solver::axes() const { return static_cast<int>(prepared_->file.axes.size()); }

bool Solver::steady() const { return prepared_->file.steady(); }

double Solver::lower(int axis) const { return prepared_->axis(axis).functions().lower; }

double Solver::upper(int axis) const { return prepared_->axis(axis).functions().upper; }

std::vector<double> Solver::nodes(int axis) const {
  const AxisFields& fields = prepared_->axis(axis);
  return {fields.nodes, fields.nodes + fields.node_count};
}

std::vector<double> Solver::sample(const Function& f) const {
  return sample_on(prepared_->file, -1, f);
}

std::vector<double> Solver::sample_space(const Function& f) const {
  return sample_on(prepared_->file, steady() ? -1 : 0, f);
}

std::vector<double> Solver::sample_end(int axis, const Function& f) const {
  return sample_on(prepared_->file, detail::checked_space_axis(axis, axes(), steady()), f);
}

detail::Expansion detail::Prepared::solve(const Data& data, const Execution& execution) const {
  const std::vector<detail::FaceData> faces = detail::project_faces(file, data, execution);
  const Buffer load = detail::total_load(file, data, faces, execution);
  detail::Expansion u;
  u.axes = detail::lifted_axes(file, faces);
  u.steady = file.steady();
  u.coefficients = std::make_shared<const Buffer>(volume(u.shape()));
  try {
    Verdict verdict = sum.solve(load.data(), u.coefficients->data(), true, execution);
    u.backward_error = verdict.backward_error;
    u.warning = std::move(verdict.warning);
  } catch (const std::domain_error&) {
    detail::check_finite("source", data.source);
    throw SingularError("the solution is not finite: the data overflow");
  }
  detail::add_lifts(file, faces, u, execution);
  return u;
}

Solution Solver::solve(const Data& data, const Execution& execution) const {
  detail::Expansion u = prepared_->solve(data, execution);
  if (prepared_->file.tolerance != 0) {
    const detail::Perturbed perturbed = prepared_->aliasing.perturbed(data, execution);
    std::optional<detail::Expansion> other;
    if (!perturbed.samples.empty()) other = prepared_->solve(perturbed.data, execution);
    detail::estimate_error(prepared_->file, u, other, execution);
  }
  return Solution(std::move(u));
}

}  // namespace fpde
