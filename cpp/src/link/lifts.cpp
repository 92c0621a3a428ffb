#include "lifts.hpp"

#include <algorithm>
#include <cstring>
#include <fpde/mode_products.hpp>

namespace fpde::detail {
namespace {

using Shape = std::vector<Index>;

Index offset_of(const Shape& index, const Shape& shape) {
  Index offset = 0;
  for (Index j = 0; j < count_of(shape); ++j) offset = offset * shape[j] + index[j];
  return offset;
}

/// Calls visit(index) for each index below `extent`, the last one first.
template <class Visit>
void for_each_backwards(const Shape& extent, const Visit& visit) {
  Shape index = extent;
  for (Index& i : index) --i;
  for (Index left = volume(extent); left > 0; --left) {
    visit(index);
    for (Index j = count_of(extent) - 1; j >= 0 && --index[j] < 0; --j) index[j] = extent[j] - 1;
  }
}

/// Moves a dense tensor to the corner of a larger one that starts at the same place, with zeros
/// round it.
void spread(double* values, const Shape& from, const Shape& to) {
  Shape rows = from;
  rows.back() = 1;
  Index end = volume(to);
  for_each_backwards(rows, [&](const Shape& index) {
    const Index start = offset_of(index, to);
    std::memmove(values + start, values + offset_of(index, from), from.back() * sizeof(double));
    std::fill(values + start + from.back(), values + end, 0.0);
    end = start;
  });
}

Index position_of(const FaceFields& face, const Expansion& u) {
  const Shape& used = u.axes[face.axis].used;
  return std::lower_bound(used.begin(), used.end(), face.place) - used.begin();
}

void add_start(const PlanFile& file, const FaceData& start, Expansion& u,
               const Execution& execution) {
  const Shape unknowns = file.shape(&AxisFields::unknowns, 0), shape = u.shape();
  const Shape slice(shape.begin() + 1, shape.end());
  std::vector<MatrixView<double>> inverses;
  for (auto axis = file.axes.begin() + 1; axis != file.axes.end(); ++axis) {
    inverses.push_back({axis->inverse_mass, axis->unknowns, axis->unknowns});
  }
  double* values = u.coefficients->data() + position_of(*start.face, u) * volume(slice);
  mode_products(start.projected.data(), unknowns, inverses, values, execution);
  spread(values, unknowns, slice);
}

/// Boundary values rule where they meet the start; where they meet each other, their mean does.
void add_end(const PlanFile& file, const FaceData& end, Expansion& u) {
  const Index normal = end.face->axis, position = position_of(*end.face, u);
  const Shape shape = u.shape();
  Shape extent = shape, all = file.function_shape(), place(shape.size());
  extent[normal] = all[normal] = 1;
  for_each_backwards(extent, [&](const Shape& index) {
    double meeting = 1;
    for (Index j = 0; j < count_of(shape); ++j) {
      place[j] = u.axes[j].used[index[j]];
      if (place[j] >= file.axes[j].unknowns && (j > 0 || file.steady())) ++meeting;
    }
    const double value = end.coefficients[offset_of(place, all)];
    place = index;
    place[normal] = position;
    // Version 1 holds the shares of the mean.
    u.coefficients->data()[offset_of(place, shape)] +=
        file.is_first_version ? value : value / meeting;
  });
}

}  // namespace

std::vector<ExpansionAxis> lifted_axes(const PlanFile& file, const std::vector<FaceData>& faces) {
  std::vector<ExpansionAxis> axes;
  axes.reserve(file.axes.size());
  for (const AxisFields& axis : file.axes) axes.push_back(axis.expansion);
  const auto use = [&axes](const FaceFields& face) {
    Shape& used = axes[face.axis].used;
    const auto next = std::lower_bound(used.begin(), used.end(), face.place);
    if (next == used.end() || *next != face.place) used.insert(next, face.place);
  };
  for (const FaceData& data : faces) {
    if (data.face->place < 0) continue;
    use(*data.face);
    if (!file.steady()) use(file.starts[0]);  // boundary values need not start from zero
  }
  return axes;
}

void add_lifts(const PlanFile& file, const std::vector<FaceData>& faces, Expansion& u,
               const Execution& execution) {
  const Shape unknowns = file.shape(&AxisFields::unknowns);
  Shape front = u.shape();
  front[0] = unknowns[0];
  double* values = u.coefficients->data();
  if (front != unknowns) spread(values, unknowns, front);
  std::fill(values + volume(front), values + volume(u.shape()), 0.0);
  for (const FaceData& data : faces) {
    if (data.face->place < 0) continue;
    if (data.face->axis == 0 && !file.steady()) {
      add_start(file, data, u, execution);
    } else {
      add_end(file, data, u);
    }
  }
}

}  // namespace fpde::detail
