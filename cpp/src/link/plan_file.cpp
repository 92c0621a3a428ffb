#include "plan_file.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fpde/solver.hpp>

#include "buffer.hpp"
#include "platform/platform.hpp"

namespace fpde::detail {
namespace {

constexpr Index kMostAxes = 32;
/// Products of two sizes stay far from overflow.
constexpr Index kLargestSize = Index{1} << 24;
constexpr Index kPieceColumns = 8;
constexpr Index kProbeColumns = 8;

[[noreturn]] void damaged(const std::string& field) {
  throw FileError("it is damaged: the field '" + field + "' is not valid; export it again");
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

  /// `count` finite numbers, or null if the array is empty.
  const double* optional(const char* name, Index count) {
    const Index stored = integer(name, 0, end_ - next_ - 1);
    if (stored == 0) return nullptr;
    const double* first = next_;
    next_ += stored;
    if (stored != count || !std::all_of(first, next_, [](double x) { return std::isfinite(x); })) {
      damaged(name);
    }
    return first;
  }

  const double* array(const char* name, Index count) {
    const double* first = optional(name, count);
    if (first == nullptr) damaged(name);
    return first;
  }

  [[nodiscard]] bool at_end() const { return next_ == end_; }

 private:
  const double* next_;
  const double* end_;
};

void read_functions(Cursor& cursor, Index piece_count, AxisFields& axis) {
  const double* row = cursor.array("pieces", piece_count * kPieceColumns);
  Index rows = 0;
  for (Index k = 0; k < piece_count; ++k, row += kPieceColumns) {
    if (row[3] < 0 || row[3] > static_cast<double>(kLargestSize - rows)) damaged("pieces");
    const auto count = static_cast<Index>(row[3]);
    axis.pieces.push_back({row[0], row[1], row[2] != 0, count, row[4], row[5], row[6], row[7]});
    rows += count;
  }
  axis.combination = cursor.array("combination", rows * axis.functions);
  axis.integrals = cursor.array("integrals", axis.functions);
}

AxisFields read_axis(Cursor& cursor, bool carries_start) {
  AxisFields axis;
  const Index n = axis.unknowns = cursor.integer("unknowns", 1, kLargestSize);
  axis.functions = cursor.integer("functions", n, kLargestSize);
  axis.node_count = cursor.integer("node count", 1, kLargestSize);
  const Index piece_count = cursor.integer("piece count", 1, kLargestSize);
  const double* ends = cursor.array("ends", 2);
  axis.lower = ends[0];
  axis.upper = ends[1];
  if (axis.lower >= axis.upper) damaged("ends");
  axis.nodes = cursor.array("nodes", axis.node_count);
  axis.projection = cursor.array("projection", n * axis.node_count);
  axis.stiffness = cursor.array("stiffness", n * n);
  axis.mass = cursor.array("mass", n * n);
  axis.inverse_mass = cursor.optional("inverse mass", n * n);
  if (carries_start && axis.inverse_mass == nullptr) damaged("inverse mass");
  axis.factor = {n, cursor.array("to modal", n * n), cursor.array("form", n * n),
                 cursor.array("from modal", n * n), cursor.array("rounding", n)};
  axis.load_probes = cursor.array("load probes", n * kProbeColumns);
  axis.solution_probes = cursor.array("solution probes", n * kProbeColumns);
  read_functions(cursor, piece_count, axis);
  return axis;
}

/// A small file can describe a tensor of any size: refuse one that this machine could never hold.
void require_room(const std::vector<Index>& shape) {
  double needed = sizeof(double);
  for (const Index size : shape) needed *= static_cast<double>(size);
  constexpr double kSurelyFits = 64e6, kAddressable = 1e18, kMegabyte = 1e6;
  if (needed > kSurelyFits && needed > std::min(platform::available_memory(), kAddressable)) {
    const auto megabytes = static_cast<Index>(std::min(needed, kAddressable) / kMegabyte);
    throw FileError("its solution needs at least " + std::to_string(megabytes) +
                    " MB, more than this machine has; export it with fewer modes");
  }
}

FaceFields read_face(Cursor& cursor, const PlanFile& file, Index normal) {
  const AxisFields& axis = file.axes[normal];
  FaceFields face;
  face.axis = normal;
  face.load = cursor.array("face load", axis.unknowns);
  face.place = cursor.integer("place", -1, axis.functions - 1);
  face.projected =
      cursor.optional("face data", volume(file.shape(&AxisFields::unknowns)) / axis.unknowns);
  return face;
}

}  // namespace

PlanFile::PlanFile(Words contents) : words(std::move(contents)) {
  Cursor cursor(words);
  const Index axis_count = cursor.integer("axes", 1, kMostAxes);
  const Index start_count = cursor.integer("starts", 0, axis_count > 1 ? 2 : 0);
  const Index boundary_count = cursor.integer("boundaries", 0, 2 * axis_count);
  const double* scalars = cursor.array("shift and norm", 2);
  shift = scalars[0];
  norm = scalars[1];
  for (Index j = 0; j < axis_count; ++j) {
    axes.push_back(read_axis(cursor, j > 0 && start_count > 0));
  }
  const std::vector<Index> functions = shape(&AxisFields::functions);
  require_room(functions);
  source = cursor.optional("source", volume(shape(&AxisFields::unknowns)));
  for (Index k = 0; k < start_count; ++k) {
    starts.push_back(read_face(cursor, *this, 0));
    if (starts[k].place >= 0 && starts[k].place != axes[0].unknowns + k) damaged("place");
  }
  for (Index k = 0; k < boundary_count; ++k) {
    const Index normal = cursor.integer("face axis", steady() ? 0 : 1, axis_count - 1);
    FaceFields face = read_face(cursor, *this, normal);
    if (face.projected == nullptr) damaged("face data");
    if (face.place >= 0) {
      const Index count = volume(functions) / functions[normal];
      if (has_rate_lift()) {
        face.lifted_without_rate = cursor.array("lifted", count - count / functions[0]);
      }
      face.lifted = cursor.array("lifted", count);
    }
    boundaries.push_back(face);
  }
  if (!cursor.at_end()) damaged("length");
}

std::vector<Index> PlanFile::shape(Index AxisFields::* size) const {
  std::vector<Index> sizes;
  sizes.reserve(axes.size());
  for (const AxisFields& axis : axes) sizes.push_back(axis.*size);
  return sizes;
}

}  // namespace fpde::detail
