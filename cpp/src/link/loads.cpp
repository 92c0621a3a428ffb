#include "loads.hpp"

#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>

namespace fpde::detail {
namespace {

using Shape = std::vector<Index>;
using Tensor = std::vector<double>;
using Matrices = const double* AxisFields::*;

constexpr Index kNoAxis = -1;

bool is_given(Values samples) { return samples.size != 0; }

void check_count(const std::string& name, Values samples, const Shape& shape) {
  if (!shape.empty()) check_shape(shape);
  if (samples.size != volume(shape)) {
    std::string sizes;
    for (const Index size : shape) sizes += (sizes.empty() ? "" : " x ") + std::to_string(size);
    throw std::invalid_argument(
        name + " needs " + (sizes.empty() ? "1 number" : sizes + " samples, one at each node") +
        ", not " + std::to_string(samples.size));
  }
  if (samples.data == nullptr) throw std::invalid_argument(name + " has a size, but is null");
}

/// Samples on all axes but `normal`, times each axis's matrix. They have been counted.
void project(const PlanFile& file, Index normal, Matrices matrices, const Shape& rows,
             const double* samples, double* projected, const Execution& execution) {
  std::vector<MatrixView<double>> views;
  for (Index j = 0; j < count_of(file.axes); ++j) {
    const AxisFields& axis = file.axes[j];
    if (j != normal) views.push_back({axis.*matrices, rows[views.size()], axis.node_count});
  }
  if (views.empty()) {
    *projected = *samples;
  } else {
    mode_products(samples, file.shape(&AxisFields::node_count, normal), views, projected,
                  execution);
  }
}

FaceData project_face(const PlanFile& file, const FaceFields& face, const std::string& name,
                      Values samples, const Execution& execution) {
  check_count(name, samples, file.shape(&AxisFields::node_count, face.axis));
  check_finite(name, samples);
  const auto projected = [&](Matrices matrices, const Shape& rows) {
    Tensor result(volume(rows));
    project(file, face.axis, matrices, rows, samples.data, result.data(), execution);
    return result;
  };
  const bool is_start = face.axis == 0 && !file.steady(), is_held = !is_start && face.place >= 0;
  return {
      &face,
      projected(is_start || is_held ? &AxisFields::value_projection : &AxisFields::projection,
                file.shape(&AxisFields::unknowns, face.axis)),
      is_held ? projected(&AxisFields::interpolation, file.function_shape(face.axis)) : Tensor()};
}

FaceData own_data(const PlanFile& file, const FaceFields& face) {
  const auto copy = [](const double* first, const Shape& shape) {
    return first == nullptr ? Tensor() : Tensor(first, first + volume(shape));
  };
  return {&face, copy(face.projected, file.shape(&AxisFields::unknowns, face.axis)),
          copy(face.coefficients, file.function_shape(face.axis))};
}

/// Whether x is infinite, or an end at which u is prescribed.
bool is_held_at(const PlanFile& file, Index axis, double x) {
  const AxisFunctions& functions = file.axes[axis].functions();
  if (x > functions.lower && x < functions.upper) return false;
  const Index side = x <= functions.lower ? 0 : 1;
  const auto has_lift = [&](const FaceFields& end) {
    return end.axis == axis && end.side == side && end.place >= 0;
  };
  const Tensor tests = file.axes[axis].tests->table(&x, 1);
  return std::isinf(x) || std::any_of(file.ends.begin(), file.ends.end(), has_lift) ||
         std::all_of(tests.begin(), tests.end(), [](double test) { return test == 0; });
}

/// The test functions of the space axes at a point, times `scale`. Values of u are `weighed`.
Tensor tested_at(const PlanFile& file, const char* name, const Tensor& at, double scale,
                 bool weighed) {
  const Index first = file.steady() ? 0 : 1, count = count_of(file.axes) - first;
  if (count_of(at) != count) {
    throw std::invalid_argument(std::string(name) + " needs " + std::to_string(count) +
                                " coordinates, one for each space axis, not " +
                                std::to_string(at.size()));
  }
  Tensor product{scale};
  for (Index k = 0; k < count; ++k) {
    const AxisFields& axis = file.axes[first + k];
    axis.functions().check_inside(first + k, at[k]);
    if (is_held_at(file, first + k, at[k])) {
      throw std::invalid_argument(std::string(name) + " lies on an end of axis " +
                                  std::to_string(first + k) +
                                  " that would absorb it at once; move it inside");
    }
    const double weight = weighed && axis.weight ? axis.weight->table(&at[k], 1)[0] : 1;
    const Tensor tests = axis.tests->table(&at[k], 1);
    Tensor longer;
    longer.reserve(product.size() * tests.size());
    for (const double entry : product) {
      for (const double test : tests) longer.push_back(entry * weight * test);
    }
    product = std::move(longer);
  }
  return product;
}

FaceData project_start(const PlanFile& file, const Data& data, Index side,
                       const Execution& execution) {
  const FaceFields& face = file.starts[side];
  const Values samples = side == 0 ? data.initial : data.initial_rate;
  const bool has_masses = side == 0 && !data.point_masses.empty();
  if (!is_given(samples) && !has_masses) return own_data(file, face);
  FaceData start =
      is_given(samples)
          ? project_face(file, face, side == 0 ? "initial" : "initial_rate", samples, execution)
          : FaceData{&face, {}, {}};
  if (!has_masses) return start;
  for (const PointMass& point : data.point_masses) {
    check_finite("a point mass", {&point.mass, 1});
    const Tensor tested = tested_at(file, "a point mass", point.at, point.mass, true);
    start.projected.resize(tested.size());
    for (Index i = 0; i < count_of(tested); ++i) start.projected[i] += tested[i];
  }
  return start;
}

std::string name_of(const EndData& end) {
  return std::string(end.side == Side::kLower ? "the lower" : "the upper") + " end of axis " +
         std::to_string(end.axis);
}

bool is_for(const EndData& end, const FaceFields& face) {
  return end.axis == face.axis && static_cast<Index>(end.side) == face.side;
}

void check_wanted(const PlanFile& file, const Data& data) {
  if (file.steady() && (is_given(data.initial) || !data.point_masses.empty())) {
    throw std::invalid_argument("a steady problem takes no initial values");
  }
  if (is_given(data.initial_rate) && file.starts.size() < 2) {
    throw std::invalid_argument("initial_rate needs a time order above 1");
  }
  if (file.is_first_version &&
      !(data.ends.empty() && data.point_masses.empty() && data.point_sources.empty())) {
    throw std::invalid_argument(
        "a plan of version 1 takes no data for its ends and no points; export it again");
  }
  for (const EndData& end : data.ends) {
    checked_space_axis(end.axis, count_of(file.axes), file.steady());
    const auto face = std::find_if(file.ends.begin(), file.ends.end(),
                                   [&](const FaceFields& one) { return is_for(end, one); });
    if (face == file.ends.end()) {
      throw std::invalid_argument(
          name_of(end) + " takes no data: it is Outflow, periodic or infinite, or its basis is " +
          "WeightedJacobi; export a problem whose data there are not 0");
    }
    const auto is_same = [&](const EndData& other) { return is_for(other, *face); };
    if (std::count_if(data.ends.begin(), data.ends.end(), is_same) > 1) {
      throw std::invalid_argument(name_of(end) + " is given data twice");
    }
  }
}

/// load += `along` on one axis, times `across` on the others.
void add_outer(double* load, const Shape& shape, Index axis, const double* along,
               const double* across) {
  const Index before = volume(shape, 0, axis), after = volume(shape, axis + 1, count_of(shape));
  for (Index i = 0; i < before; ++i, across += after) {
    for (Index k = 0; k < shape[axis]; ++k) {
      const double weight = along[k];
      for (Index j = 0; j < after; ++j) *load++ += weight * across[j];
    }
  }
}

void add_point_source(const PlanFile& file, const PointSource& point, double* load,
                      const Execution& execution) {
  const char* name = "the rate of a point source";
  const AxisFields& time = file.axes[0];
  check_count(name, point.rate, file.steady() ? Shape() : Shape{time.node_count});
  check_finite(name, point.rate);
  const Tensor tested = tested_at(file, "a point source", point.at, 1, false);
  Tensor rates{*point.rate.data};
  if (!file.steady()) {
    rates.resize(time.unknowns);
    mode_products(point.rate.data, {time.node_count},
                  {{time.projection, time.unknowns, time.node_count}}, rates.data(), execution);
  }
  add_outer(load, {count_of(rates), count_of(tested)}, 0, rates.data(), tested.data());
}

}  // namespace

void check_finite(const std::string& name, Values samples) {
  const double* end = samples.data + samples.size;
  const double* bad = std::find_if(samples.data, end, [](double x) { return !std::isfinite(x); });
  if (bad != end) {
    throw std::invalid_argument(name + " must be finite, but holds NaN or infinity at index " +
                                std::to_string(bad - samples.data));
  }
}

std::vector<FaceData> project_faces(const PlanFile& file, const Data& data,
                                    const Execution& execution) {
  check_wanted(file, data);
  std::vector<FaceData> faces;
  const auto add = [&faces](FaceData face) {
    if (!face.projected.empty()) faces.push_back(std::move(face));
  };
  for (Index side = 0; side < count_of(file.starts); ++side) {
    add(project_start(file, data, side, execution));
  }
  for (const FaceFields& face : file.ends) {
    const auto given = std::find_if(data.ends.begin(), data.ends.end(),
                                    [&](const EndData& end) { return is_for(end, face); });
    add(given == data.ends.end()
            ? own_data(file, face)
            : project_face(file, face, name_of(*given), given->samples, execution));
  }
  return faces;
}

Buffer total_load(const PlanFile& file, const Data& data, const std::vector<FaceData>& faces,
                  const Execution& execution) {
  const Shape shape = file.shape(&AxisFields::unknowns);
  Buffer load(volume(shape));
  if (is_given(data.source)) {
    check_count("source", data.source, file.shape(&AxisFields::node_count));
    project(file, kNoAxis, &AxisFields::projection, shape, data.source.data, load.data(),
            execution);
  } else if (file.source != nullptr && data.point_sources.empty()) {
    std::copy_n(file.source, volume(shape), load.data());
  } else {
    std::fill_n(load.data(), volume(shape), 0.0);
  }
  for (const PointSource& point : data.point_sources) {
    add_point_source(file, point, load.data(), execution);
  }
  for (const FaceData& given : faces) {
    add_outer(load.data(), shape, given.face->axis, given.face->load, given.projected.data());
  }
  return load;
}

}  // namespace fpde::detail
