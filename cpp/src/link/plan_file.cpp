#include "plan_file.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fpde/solution.hpp>
#include <limits>
#include <numeric>

namespace fpde::detail {
namespace {

/// Version 1 has two arrays of probes with this many columns, which are no longer needed.
constexpr Index kProbeColumns = 8;

[[noreturn]] void damaged(const std::string& field) {
  throw FileError("it is damaged: the field '" + field + "' is not valid; export it again");
}

/// A small file can describe a tensor of any size.
void require_room(const std::vector<Index>& shape) {
  if (!has_room_for(shape)) {
    throw FileError("its solution needs more than this machine has free; export fewer modes");
  }
}

/// Takes fields one after another, and never reads past the last.
class Cursor {
 public:
  explicit Cursor(const Words& words)
      : next_(words.data() + kHeaderWords), end_(words.data() + words.size() - 1) {}

  Index integer(const char* name, Index least, Index most) {
    if (next_ == end_) damaged(name);
    Index value = 0;
    std::memcpy(&value, next_++, sizeof value);
    if (value < least || value > most) damaged(name);
    return value;
  }

  /// `count` finite numbers, or null if the array is empty and not `needed`.
  const double* array(const char* name, Index count, bool needed = true) {
    const Index stored = integer(name, needed ? 1 : 0, end_ - next_ - 1);
    if (stored == 0) return nullptr;
    const double* first = next_;
    next_ += stored;
    if (stored != count || !std::all_of(first, next_, [](double x) { return std::isfinite(x); })) {
      damaged(name);
    }
    return first;
  }

  std::string text(const char* name) {
    constexpr Index kWord = sizeof(double);
    const Index length = integer(name, 0, (end_ - next_ - 1) * kWord);
    const char* first = reinterpret_cast<const char*>(next_);
    next_ += divide_up(length, kWord);
    return {first, first + length};
  }

  [[nodiscard]] bool at_end() const { return next_ == end_; }

 private:
  const double* next_;
  const double* end_;
};

/// A file has the largest number in place of infinity.
AxisFunctions frame_of(double lower, double upper, double origin, Index size) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  if (lower >= upper) damaged("ends");
  AxisFunctions frame;
  frame.lower = lower == -kLargest ? -HUGE_VAL : lower;
  frame.upper = upper == kLargest ? HUGE_VAL : upper;
  frame.origin = origin, frame.size = size;
  return frame;
}

/// Null if there are no pieces.
std::shared_ptr<const AxisFunctions> read_functions(Cursor& cursor, AxisFunctions functions,
                                                    Index pieces) {
  if (pieces == 0) return nullptr;
  if (!functions.read_pieces(cursor.array("pieces", pieces * kPieceColumns), pieces)) {
    damaged("pieces");
  }
  const double* combination = cursor.array("combination", functions.rows * functions.size);
  functions.combination.assign(combination, combination + functions.rows * functions.size);
  return std::make_shared<const AxisFunctions>(std::move(functions));
}

/// What Python calls an axis that has no name.
std::string default_name(Index axis, Index count, bool steady) {
  const Index k = steady ? axis : axis - 1, in_space = steady ? count : count - 1;
  if (k < 0) return "t";
  return in_space <= 3 ? std::string(1, "xyz"[k]) : "x" + std::to_string(k + 1);
}

AxisFields read_axis(Cursor& cursor, bool is_first_version, bool is_space, bool steady) {
  AxisFields axis;
  const Index n = axis.unknowns = cursor.integer("unknowns", 1, kLargestSize);
  const Index m = cursor.integer("functions", n, kLargestSize);
  const Index q = axis.node_count = cursor.integer("node count", 1, kLargestSize);
  const Index pieces = cursor.integer("piece count", 1, kLargestSize);
  const double* ends = cursor.array("ends", is_first_version ? 2 : 3);
  AxisFunctions frame = frame_of(ends[0], ends[1], ends[is_first_version ? 0 : 2], m);
  axis.nodes = cursor.array("nodes", q);
  axis.value_projection = axis.projection = cursor.array("projection", n * q);
  axis.stiffness = cursor.array("stiffness", n * n);
  axis.mass = cursor.array("mass", n * n);
  axis.inverse_mass = cursor.array("inverse mass", n * n, is_space && !steady);
  axis.factor = {n, cursor.array("to modal", n * n), cursor.array("form", n * n),
                 cursor.array("from modal", n * n), cursor.array("rounding", n)};
  axis.expansion.used.resize(n);
  std::iota(axis.expansion.used.begin(), axis.expansion.used.end(), 0);
  if (is_first_version) {
    cursor.array("load probes", n * kProbeColumns);
    cursor.array("solution probes", n * kProbeColumns);
    axis.expansion.functions = read_functions(cursor, frame, pieces);
    cursor.array("integrals", m);
    axis.expansion.basis = R"({"kind": "of a version 1 plan"})";
    return axis;
  }
  axis.expansion.functions = read_functions(cursor, frame, pieces);
  const auto further = [&](const char* name, Index size, Index least) {
    frame.size = size;
    return read_functions(cursor, frame, cursor.integer(name, least, kLargestSize));
  };
  axis.expansion.fluxes = further("fluxes", m, 0);
  axis.expansion.weighted = further("weighted", m, 0);
  axis.tests = further("tests", n, is_space ? 1 : 0);
  axis.weight = further("weight", 1, 0);
  if (const double* weighed = cursor.array("value projection", n * q, false)) {
    axis.value_projection = weighed;
  }
  axis.interpolation = cursor.array("interpolation", m * q, false);
  axis.expansion.name = cursor.text("name");
  axis.expansion.basis = cursor.text("basis");
  return axis;
}

FaceFields read_face(Cursor& cursor, const PlanFile& file, Index normal, Index side) {
  const AxisFields& axis = file.axes[normal];
  FaceFields face{normal, side, cursor.array("face load", axis.unknowns)};
  face.place = cursor.integer("place", -1, axis.functions().size - 1);
  if (face.place >= 0 && face.place < axis.unknowns) damaged("place");
  face.projected =
      cursor.array("face data", volume(file.shape(&AxisFields::unknowns, normal)), false);
  return face;
}

FaceFields read_end(Cursor& cursor, const PlanFile& file) {
  const Index normal = cursor.integer("face axis", file.steady() ? 0 : 1, count_of(file.axes) - 1);
  const Index side = file.is_first_version ? 0 : cursor.integer("side", 0, 1);
  FaceFields face = read_face(cursor, file, normal, side);
  if (face.place < 0) return face;
  const Index count = volume(file.function_shape(normal));
  if (file.is_first_version && file.starts.size() == 2 && file.starts[1].place >= 0) {
    cursor.array("coefficients",
                 count - count / file.axes[0].functions().size);  // part of the next
  }
  face.coefficients = cursor.array("coefficients", count, face.projected != nullptr);
  for (Index j = 0; j < count_of(file.axes) && !file.is_first_version; ++j) {
    if (j != normal && file.axes[j].interpolation == nullptr) damaged("interpolation");
  }
  return face;
}

void read_gauges(Cursor& cursor, PlanFile& file) {
  const double* tolerance = cursor.array("tolerance", 1, false);
  if (tolerance == nullptr) return;
  file.tolerance = *tolerance;
  std::vector<Index> shape;
  for (AxisFields& axis : file.axes) {
    Gauge& gauge = axis.gauge;
    gauge.points = cursor.integer("measured points", 1, kLargestSize);
    shape.push_back(gauge.rows = cursor.integer("gauge rows", gauge.points, kLargestSize));
    gauge.matrix = cursor.array("gauge", gauge.rows * axis.functions().size);
  }
  require_room(shape);
}

}  // namespace

PlanFile::PlanFile(Words contents)
    : words(std::move(contents)), is_first_version(version_of(words) == 1) {
  Cursor cursor(words);
  const Index axis_count = cursor.integer("axes", 1, kMostAxes);
  const Index start_count = cursor.integer("starts", 0, axis_count > 1 ? 2 : 0);
  const Index end_count = cursor.integer("ends", 0, 2 * axis_count);
  const bool is_steady = start_count == 0;
  shift = *cursor.array("shift", is_first_version ? 2 : 1);
  if (is_first_version) {
    expected = {"change the reaction, or a boundary condition", !is_steady && shift < 0};
  } else {
    expected = {cursor.text("remedy"), cursor.integer("may grow", 0, 1) == 1};
  }
  for (Index j = 0; j < axis_count; ++j) {
    axes.push_back(read_axis(cursor, is_first_version, j > 0 || is_steady, is_steady));
    if (is_first_version)
      axes[j].expansion.name = '"' + default_name(j, axis_count, is_steady) + '"';
  }
  require_room(function_shape());
  source = cursor.array("source", volume(shape(&AxisFields::unknowns)), false);
  for (Index k = 0; k < start_count; ++k) {
    starts.push_back(read_face(cursor, *this, 0, k));
    if ((k == 0 || starts[k].place >= 0) && starts[k].place != axes[0].unknowns + k)
      damaged("place");
  }
  for (Index k = 0; k < end_count; ++k) ends.push_back(read_end(cursor, *this));
  if (!is_first_version) read_gauges(cursor, *this);
  if (!cursor.at_end()) damaged("length");
}

std::vector<Index> PlanFile::shape(Index AxisFields::* size, Index skipped) const {
  std::vector<Index> sizes;
  for (Index j = 0; j < count_of(axes); ++j) {
    if (j != skipped) sizes.push_back(axes[j].*size);
  }
  return sizes;
}

std::vector<Index> PlanFile::function_shape(Index skipped) const {
  std::vector<Index> sizes;
  for (Index j = 0; j < count_of(axes); ++j) {
    if (j != skipped) sizes.push_back(axes[j].functions().size);
  }
  return sizes;
}

}  // namespace fpde::detail
