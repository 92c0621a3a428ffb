#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>
#include <fpde/solver.hpp>

#include "buffer.hpp"
#include "checked_sum.hpp"
#include "plan_file.hpp"

namespace fpde {
namespace {

using detail::AxisFields;
using detail::FaceFields;
using detail::PlanFile;
using Shape = std::vector<Index>;
using Tensor = std::vector<double>;

Shape from_axis(const Shape& shape, Index first) { return {shape.begin() + first, shape.end()}; }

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

const AxisFields& axis_of(const PlanFile& file, int axis) {
  if (axis < 0 || axis >= count_of(file.axes)) {
    throw std::invalid_argument("axis must be from 0 to " + std::to_string(file.axes.size() - 1) +
                                ", not " + std::to_string(axis));
  }
  return file.axes[axis];
}

/// The grid of nodes on the axes from `first` on.
Shape node_shape(const PlanFile& file, Index first) {
  Shape shape = from_axis(file.shape(&AxisFields::node_count), first);
  check_shape(shape);
  return shape;
}

Tensor sample_from(const PlanFile& file, Index first, const Solver::Function& f) {
  const Shape shape = node_shape(file, first);
  Tensor samples(volume(shape)), point;
  for (Index j = 0; j < count_of(shape); ++j) point.push_back(file.axes[first + j].nodes[0]);
  Shape index(shape.size(), 0);
  for (double& sample : samples) {
    sample = f(point.data());
    for (Index j = count_of(shape) - 1; j >= 0; --j) {
      if (++index[j] == shape[j]) index[j] = 0;
      point[j] = file.axes[first + j].nodes[index[j]];
      if (index[j] != 0) break;
    }
  }
  return samples;
}

bool is_given(Values samples) { return samples.size != 0; }

void check_samples(const std::string& name, Values samples, const Shape& shape) {
  if (samples.data == nullptr) throw std::invalid_argument(name + " has a size, but is null");
  if (samples.size != volume(shape)) {
    std::string sizes;
    for (const Index size : shape) sizes += (sizes.empty() ? "" : " x ") + std::to_string(size);
    throw std::invalid_argument(name + " needs " + sizes + " samples, one at each node, not " +
                                std::to_string(samples.size));
  }
  const double* end = samples.data + samples.size;
  const double* bad = std::find_if(samples.data, end, [](double x) { return !std::isfinite(x); });
  if (bad != end) {
    throw std::invalid_argument(name + " must be finite, but holds NaN or infinity at index " +
                                std::to_string(bad - samples.data));
  }
}

/// Samples against the test functions of the axes from `first` on; without samples, the file's
/// `own` projection; without that, zeros.
Tensor project(const PlanFile& file, Index first, const char* name, Values samples,
               const double* own, const Execution& execution) {
  Tensor projected(volume(from_axis(file.shape(&AxisFields::unknowns), first)));
  if (!is_given(samples)) {
    if (own != nullptr) std::copy_n(own, projected.size(), projected.begin());
    return projected;
  }
  const Shape shape = node_shape(file, first);
  check_samples(name, samples, shape);
  std::vector<MatrixView<double>> matrices;
  for (auto axis = file.axes.begin() + first; axis != file.axes.end(); ++axis) {
    matrices.push_back({axis->projection, axis->unknowns, axis->node_count});
  }
  mode_products(samples.data, shape, matrices, projected.data(), execution);
  return projected;
}

/// load += the face's vector along its axis, times `projected` along the others.
void add_face(Tensor& load, const Shape& shape, const FaceFields& face, const double* projected) {
  const Index before = volume(shape, 0, face.axis);
  const Index after = volume(shape, face.axis + 1, count_of(shape));
  double* entry = load.data();
  for (Index i = 0; i < before; ++i, projected += after) {
    for (Index k = 0; k < shape[face.axis]; ++k) {
      for (Index j = 0; j < after; ++j) *entry++ += face.load[k] * projected[j];
    }
  }
}

/// Adds a dense block to a tensor of this shape, starting at index `place` along `axis` and at 0
/// along the others.
void add_block(Tensor& tensor, const Shape& shape, const double* block, const Shape& extent,
               Index axis = 0, Index place = 0) {
  const Index last = count_of(shape) - 1, rows = volume(extent, 0, last);
  double* corner = tensor.data() + place * volume(shape, axis + 1, last + 1);
  for (Index row = 0; row < rows; ++row) {
    Index offset = 0, stride = shape[last];
    for (Index j = last - 1, rest = row; j >= 0; rest /= extent[j], stride *= shape[j], --j) {
      offset += rest % extent[j] * stride;
    }
    for (Index i = 0; i < extent[last]; ++i) corner[offset + i] += *block++;
  }
}

/// The shape of the coefficients. As in Python, lifts that carry nothing are left out.
Shape lifted_shape(const PlanFile& file, const std::vector<Tensor>& starts) {
  bool any = std::any_of(file.boundaries.begin(), file.boundaries.end(),
                         [](const FaceFields& face) { return face.place >= 0; });
  for (Index k = 0; k < count_of(starts); ++k) {
    any = any || (!starts[k].empty() && file.starts[k].place >= 0);
  }
  if (!any) return file.shape(&AxisFields::unknowns);
  Shape shape = file.shape(&AxisFields::functions);
  if (file.has_rate_lift() && starts[1].empty()) --shape[0];
  return shape;
}

/// The unknowns, extended by the coefficients that the starts and the boundary values fix.
Tensor with_lifts(const PlanFile& file, const Shape& shape, Tensor interior,
                  std::vector<Tensor> starts, const Execution& execution) {
  const Shape unknowns = file.shape(&AxisFields::unknowns);
  if (shape == unknowns) return interior;
  Tensor tensor(volume(shape));
  add_block(tensor, shape, interior.data(), unknowns);
  std::vector<MatrixView<double>> inverses(1);
  for (Index j = 1; j < count_of(shape); ++j) {
    inverses.push_back({file.axes[j].inverse_mass, unknowns[j], unknowns[j]});
  }
  for (Index k = 0; k < count_of(starts); ++k) {
    if (starts[k].empty() || file.starts[k].place < 0) continue;
    Shape extent = unknowns;
    extent[0] = 1;
    mode_products(starts[k].data(), extent, inverses, starts[k].data(), execution);
    add_block(tensor, shape, starts[k].data(), extent, 0, file.starts[k].place);
  }
  for (const FaceFields& face : file.boundaries) {
    if (face.place < 0) continue;
    Shape extent = shape;
    extent[face.axis] = 1;
    const bool has_all = shape[0] == file.axes[0].functions;
    add_block(tensor, shape, has_all ? face.lifted : face.lifted_without_rate, extent, face.axis,
              face.place);
  }
  return tensor;
}

}  // namespace

Solver::Solver(std::shared_ptr<const PlanFile> file)
    : file_(std::move(file)), plan_(plan_of(*file_)) {}

Solver Solver::load(const char* path) {
  if (path == nullptr) throw std::invalid_argument("path must not be null");
  try {
    return Solver(std::make_shared<const PlanFile>(detail::checked_file(path)));
  } catch (const FileError& error) {
    throw FileError(std::string("cannot load the plan '") + path + "': " + error.what());
  }
}

Solver Solver::from_bytes(const void* bytes, std::size_t size) {
  if (bytes == nullptr && size != 0) throw std::invalid_argument("bytes must not be null");
  try {
    return Solver(std::make_shared<const PlanFile>(detail::checked_bytes(bytes, size)));
  } catch (const FileError& error) {
    throw FileError(std::string("cannot load the plan: ") + error.what());
  }
}

int Solver::axes() const { return static_cast<int>(file_->axes.size()); }

bool Solver::steady() const { return file_->steady(); }

double Solver::lower(int axis) const { return axis_of(*file_, axis).lower; }

double Solver::upper(int axis) const { return axis_of(*file_, axis).upper; }

std::vector<double> Solver::nodes(int axis) const {
  const AxisFields& fields = axis_of(*file_, axis);
  return {fields.nodes, fields.nodes + fields.node_count};
}

std::vector<double> Solver::sample(const Function& f) const { return sample_from(*file_, 0, f); }

std::vector<double> Solver::sample_space(const Function& f) const {
  return sample_from(*file_, steady() ? 0 : 1, f);
}

Solution Solver::solve(const Data& data, const Execution& execution) const {
  const PlanFile& file = *file_;
  if (is_given(data.initial) && steady()) {
    throw std::invalid_argument("a steady problem takes no initial values");
  }
  if (is_given(data.initial_rate) && file.starts.size() < 2) {
    throw std::invalid_argument("initial_rate needs a time order above 1");
  }
  Tensor load = project(file, 0, "source", data.source, file.source, execution);
  std::vector<Tensor> starts(file.starts.size());
  for (Index k = 0; k < count_of(starts); ++k) {
    const Values samples = k == 0 ? data.initial : data.initial_rate;
    const FaceFields& face = file.starts[k];
    if (!is_given(samples) && face.projected == nullptr) continue;
    const char* name = k == 0 ? "initial" : "initial_rate";
    starts[k] = project(file, 1, name, samples, face.projected, execution);
    add_face(load, plan_.shape(), face, starts[k].data());
  }
  for (const FaceFields& face : file.boundaries) {
    add_face(load, plan_.shape(), face, face.projected);
  }
  Solution solution;
  Tensor interior(load.size());
  solution.file_ = file_;
  std::vector<Pencil> pencils;
  for (const AxisFields& a : file.axes) pencils.push_back({a.unknowns, a.stiffness, a.mass});
  const CheckedSum sum(
      pencils, file.shift, plan_,
      {"change the reaction or a boundary condition", !steady() && file.shift < 0});
  try {
    solution.backward_error_ =
        sum.solve(load.data(), interior.data(), true, execution).backward_error;
  } catch (const std::domain_error&) {
    throw SingularError("the solution is not finite: the data overflow");
  }
  load = Tensor();
  solution.shape_ = lifted_shape(file, starts);
  solution.coefficients_ =
      with_lifts(file, solution.shape_, std::move(interior), std::move(starts), execution);
  return solution;
}

}  // namespace fpde
