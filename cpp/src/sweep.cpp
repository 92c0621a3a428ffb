#include "sweep.hpp"

#include <algorithm>
#include <numeric>

#include "threads.hpp"
#include "tune.hpp"

namespace fpde {
namespace {

// Sizes in doubles.
const Index kFirstLevelTile = tune("L1", 1024);
const Index kSecondLevelTile = tune("L2", 65536);
const Index kTaskTile = tune("TASK", 32768);
const Index kNarrowestWindow = tune("NARROW", 48);
const Index kWindowUnit = 24;

Index extent(const Matrix& matrix) { return std::max(matrix.rows, matrix.cols); }

/// Work that costs `flops` an input entry and scales the size by `growth` goes first if this is
/// larger: swapping two neighbours shows that the order is the cheapest.
double urgency(double growth, double flops) { return (1 - growth) / flops; }

double urgency(const std::vector<Matrix>& matrices, Index first, Index last) {
  double growth = 1, flops = 0;
  for (Index axis = first; axis < last; ++axis) {
    if (matrices[axis].data == nullptr) continue;
    flops += growth * static_cast<double>(matrices[axis].rows);
    growth *= static_cast<double>(matrices[axis].rows) / static_cast<double>(matrices[axis].cols);
  }
  return urgency(growth, flops);
}

std::vector<Index> input_shape(const std::vector<Matrix>& matrices) {
  std::vector<Index> shape;
  shape.reserve(matrices.size());
  for (const Matrix& matrix : matrices) shape.push_back(matrix.cols);
  return shape;
}

struct Span {
  Index first, last;
};

/// Cuts the axes that have a matrix into groups whose tiles fit the second-level cache.
std::vector<Span> choose_groups(const std::vector<Matrix>& matrices, Index doubles) {
  Index total = doubles;
  for (const Matrix& matrix : matrices) total *= std::min(matrix.rows, matrix.cols);
  // A tensor that is worth several threads must yield several tiles.
  const Index room = std::clamp(total / 8, kSecondLevelTile / 8, kSecondLevelTile);
  std::vector<Span> groups;
  Index inner = doubles, tile = 0;
  for (Index axis = count_of(matrices) - 1; axis >= 0; --axis) {
    const Index size = extent(matrices[axis]);
    tile *= size;
    if (matrices[axis].data != nullptr) {
      if (groups.empty() || tile > room) {
        groups.push_back({axis, axis + 1});
        tile = size * std::min(inner, kNarrowestWindow);
      }
      groups.back().first = axis;
    }
    tile = std::min(tile, room + 1);
    inner = std::min(inner * size, kNarrowestWindow);
  }
  return groups;
}

}  // namespace

Group::Group(const std::vector<Matrix>& matrices, Index inner) {
  const Index axes = count_of(matrices);
  std::vector<Index> order, shape = input_shape(matrices);
  for (Index axis = 0; axis < axes; ++axis) {
    if (matrices[axis].data != nullptr) order.push_back(axis);
    rows_out_ *= matrices[axis].rows;
  }
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return urgency(matrices, a, a + 1) > urgency(matrices, b, b + 1);
  });
  peak_rows_ = rows_in_ = volume(shape);
  for (auto next = order.begin(); next != order.end(); ++next) {
    const Index axis = *next, first = *std::min_element(next, order.end());
    const Matrix& matrix = matrices[axis];
    const Index slices = volume(shape, 0, first), after = volume(shape, axis + 1, axes);
    steps_.push_back({AxisMatrix(matrix, after * inner), slices, volume(shape, first, axis),
                      matrix.rows, matrix.cols, after, rows_out_ / slices});
    flops_ += (matrix.complex ? 4.0 : 2.0) * static_cast<double>(volume(shape) * matrix.rows);
    shape[axis] = matrix.rows;
    peak_rows_ = std::max(peak_rows_, volume(shape));
  }
}

struct Group::Window {
  const double* x;
  Index x_pitch;
  double* y;
  Index y_pitch, width;
};

Index Group::slices_at_once(const Step& step, Index width) {
  const Index size = step.before * std::max(step.rows, step.cols) * step.after * width;
  return std::max<Index>(1, kFirstLevelTile / size);
}

void Group::apply(const double* x, Index x_pitch, double* y, Index y_pitch, Index count,
                  Index width) const {
  Index spare = 0;
  for (const Step& step : steps_) {
    if (&step == &steps_.back()) break;
    const Index slice = step.before * step.rows * step.after * width;
    spare += round_up(slices_at_once(step, width) * slice, kLine);
  }
  run(steps_.data(), {x, x_pitch, y, y_pitch, width}, count * steps_[0].slices,
      scratch(Scratch::kSteps, spare));
}

void Group::run(const Step* step, const Window& window, Index slices, double* spare) const {
  const Index width = window.width, after = step->after;
  const auto multiply_slices = [&](const double* x, double* y, Index y_pitch, Index count) {
    const Index x_row = after * window.x_pitch, y_row = after * y_pitch;
    const Index x_block = step->cols * x_row, y_block = step->rows * y_row;
    if (after == 1 || (window.x_pitch == width && y_pitch == width)) {
      step->matrix.apply({x, x_block, x_row}, {y, y_block, y_row}, count * step->before,
                         after * width);
      return;
    }
    for (Index block = 0; block < count * step->before; ++block) {
      step->matrix.apply({x + block * x_block, window.x_pitch, x_row},
                         {y + block * y_block, y_pitch, y_row}, after, width);
    }
  };
  if (step == &steps_.back()) {
    multiply_slices(window.x, window.y, window.y_pitch, slices);
    return;
  }
  const Index at_once = slices_at_once(*step, width);
  const Index rows_in = step->before * step->cols * after;
  const Index used = round_up(at_once * step->before * step->rows * after * width, kLine);
  for (Index slice = 0; slice < slices; slice += at_once) {
    const Index count = std::min(at_once, slices - slice);
    multiply_slices(window.x + slice * rows_in * window.x_pitch, spare, width, count);
    double* y = window.y + slice * step->final_rows * window.y_pitch;
    run(step + 1, {spare, width, y, window.y_pitch, width}, count * (step[1].slices / step->slices),
        spare + used);
  }
}

Sweep::Sweep(const std::vector<Matrix>& matrices, Index doubles) {
  std::vector<Span> groups = choose_groups(matrices, doubles);
  std::stable_sort(groups.begin(), groups.end(), [&](Span a, Span b) {
    return urgency(matrices, a.first, a.last) > urgency(matrices, b.first, b.last);
  });
  std::vector<Index> shape = input_shape(matrices);
  for (const auto [first, last] : groups) {
    const Index inner = doubles * volume(shape, last, count_of(shape));
    bool square = true;
    for (Index axis = first; axis < last; ++axis) {
      square = square && shape[axis] == matrices[axis].rows;
      shape[axis] = matrices[axis].rows;
    }
    passes_.push_back({Group({matrices.begin() + first, matrices.begin() + last}, inner),
                       volume(shape, 0, first), inner, square});
  }
  size_out_ = doubles * volume(shape);
}

void Sweep::apply(const double* x, double* y, const Execution& execution) const {
  if (passes_.empty() && x != y) std::copy_n(x, size_out_, y);
  Buffer held;
  for (auto pass = passes_.begin(); pass != passes_.end(); ++pass) {
    Buffer fresh;
    double* target = y;
    if (!std::all_of(pass + 1, passes_.end(), [](const Pass& later) { return later.square; })) {
      if (pass->square && x == held.data()) {
        std::swap(fresh, held);
      } else {
        fresh = Buffer(pass->outer * pass->group.rows_out() * pass->inner);
      }
      target = fresh.data();
    }
    run(*pass, x, target, execution);
    held = std::move(fresh);
    x = target;
  }
}

void Sweep::run(const Pass& pass, const double* x, double* y, const Execution& execution) {
  const Group& group = pass.group;
  const Index outer = pass.outer, inner = pass.inner;
  const int threads = threads_for(group.flops() * static_cast<double>(outer * inner), execution);
  // Enough columns, or blocks, to repay reading the matrices; few enough to share out evenly.
  const Index share = divide_up(outer * inner, threads == 1 ? 1 : 4 * threads);
  const Index least = inner > 2 || group.peak_rows() <= 2048 ? 2 * kNarrowestWindow : 1;
  Index columns = std::min(share, std::max(kTaskTile / group.peak_rows(), least));
  if (group.peak_rows() * columns > kSecondLevelTile && group.peak_rows() > 2048) {
    columns = std::max<Index>(1, kSecondLevelTile / group.peak_rows());
  }
  const Index width =
      inner <= kNarrowestWindow ? inner : std::min(inner, round_up(columns, kWindowUnit));
  Index count = width == inner ? std::max<Index>(1, columns / inner) : 1;
  if (count > kWindowUnit) count = round_up(count, kWindowUnit);
  const Index windows = divide_up(inner, width);
  parallel_for(divide_up(outer, count) * windows, threads, execution, [&](Index task) {
    const Index block = task / windows * count, col = task % windows * width;
    group.apply(x + block * group.rows_in() * inner + col, inner,
                y + block * group.rows_out() * inner + col, inner, std::min(count, outer - block),
                std::min(width, inner - col));
  });
}

}  // namespace fpde
