#include "products/group.hpp"

#include <algorithm>

namespace fpde {

void look_ahead(Lookahead& lookahead, Tile<const double*> tile, Index rows, Index width) {
  if (lookahead.count == Lookahead::kMostRegions) return;
  lookahead.regions[lookahead.count++] =
      tile.pitch == width
          ? Lookahead::Region{tile.data, divide_up(rows * width, kLine), kLine, 1}
          : Lookahead::Region{tile.data, rows, tile.pitch, divide_up(width, kLine) + 1};
}

void pace(Lookahead& lookahead, double flops) {
  Index lines = 1;
  for (int i = 0; i < lookahead.count; ++i)
    lines += lookahead.regions[i].rows * lookahead.regions[i].lines;
  const double turns = flops / static_cast<double>(kernels().flops_per_turn);
  lookahead.period = static_cast<Index>(turns / static_cast<double>(lines));
}

double urgency(const Matrix* first, const Matrix* last) {
  double growth = 1, flops = 0;
  for (const Matrix* matrix = first; matrix != last; ++matrix) {
    if (matrix->data == nullptr) continue;
    flops += growth * static_cast<double>(matrix->rows);
    growth *= static_cast<double>(matrix->rows) / static_cast<double>(matrix->cols);
  }
  return (1 - growth) / flops;
}

Group::Group(const std::vector<Matrix>& matrices, Index inner) {
  const Index axes = count_of(matrices);
  std::vector<Index> order, shape;
  for (Index axis = 0; axis < axes; ++axis) {
    if (matrices[axis].data != nullptr) order.push_back(axis);
    shape.push_back(matrices[axis].cols);
    rows_out_ *= matrices[axis].rows;
  }
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return urgency(&matrices[a], &matrices[a] + 1) > urgency(&matrices[b], &matrices[b] + 1);
  });
  rows_in_ = volume(shape);
  for (auto next = order.begin(); next != order.end(); ++next) {
    const Index axis = *next, first = *std::min_element(next, order.end());
    const Matrix& matrix = matrices[axis];
    const Index slices = volume(shape, 0, first), after = volume(shape, axis + 1, axes);
    steps_.push_back({AxisMatrix(matrix, after * inner), slices, volume(shape, first, axis),
                      matrix.rows, matrix.cols, after, rows_out_ / slices});
    flops_ += steps_.back().matrix.flops() * static_cast<double>(volume(shape));
    shape[axis] = matrix.rows;
  }
}

/// How a step that is not the last lays out its results: `slices` at a time, in rows `row` apart.
struct Group::Staging {
  Index slices, row, size;
};

/// What all the steps of one `apply` share.
struct Group::Call {
  Index width, first_pitch, last_pitch;
  const Step* first;
  Lookahead* lookahead;
};

Group::Staging Group::staging(const Step* step, Index width) {
  constexpr Index kFirstLevelTile = 1024;
  Index row = step->after * width;
  // If each row is one matrix of the next step, rows can be padded to align, and not to alias.
  const Step& next = step[1];
  if (next.before == 1 && next.cols * next.after == step->after && row > kLine) {
    row = row <= 64 ? round_up(row, kLine) : padded(row);
  }
  const Index slice = step->before * step->rows * row;
  const Index slices = std::max<Index>(1, kFirstLevelTile / slice);
  return {slices, row, round_up(slices * slice, kLine)};
}

void Group::apply(Tile<const double*> x, Tile<double*> y, Index blocks, Index width,
                  Lookahead* lookahead) const {
  if (steps_.empty()) {
    const bool dense = x.pitch == width && y.pitch == width;
    const Index rows = dense ? 1 : blocks * rows_in_, length = blocks * rows_in_ * width / rows;
    for (Index row = 0; x.data != y.data && row < rows; ++row) {
      std::copy_n(x.data + row * x.pitch, length, y.data + row * y.pitch);
    }
    return;
  }
  const Step* first = steps_.data();
  Index spare = 0;
  for (const Step* step = first; step != &steps_.back(); ++step) spare += staging(step, width).size;
  const Index row = first->after * x.pitch;
  run(first, {width, x.pitch, y.pitch, first, lookahead}, {x.data, first->cols * row, row}, y.data,
      blocks * first->slices, scratch(Scratch::kSteps, spare));
}

void Group::multiply_slices(const Step& step, const Call& call, Batch<const double*> x,
                            Batch<double*> y, Index y_pitch, Index slices) {
  const Index width = call.width, x_pitch = &step == call.first ? call.first_pitch : width;
  if (step.after == 1 || (x_pitch == width && y_pitch == width)) {
    step.matrix.apply(x, y, slices * step.before, step.after * width, call.lookahead);
    return;
  }
  for (Index i = 0; i < slices * step.before; ++i) {
    step.matrix.apply({x.data + i * x.batch, x_pitch, x.row},
                      {y.data + i * y.batch, y_pitch, y.row}, step.after, width, call.lookahead);
  }
}

void Group::run(const Step* step, const Call& call, Batch<const double*> x, double* y, Index slices,
                double* spare) const {
  if (step == &steps_.back()) {
    const Index row = step->after * call.last_pitch;
    multiply_slices(*step, call, x, {y, step->rows * row, row}, call.last_pitch, slices);
    return;
  }
  const Staging staged = staging(step, call.width);
  const Step& next = step[1];
  const Index next_row = next.after * call.width, next_slices = next.slices / step->slices;
  const bool is_padded = staged.row != step->after * call.width;
  for (Index slice = 0; slice < slices; slice += staged.slices) {
    const Index count = std::min(staged.slices, slices - slice);
    multiply_slices(*step, call, {x.data + slice * step->before * x.batch, x.batch, x.row},
                    {spare, step->rows * staged.row, staged.row}, call.width, count);
    run(&next, call, {spare, is_padded ? staged.row : next.cols * next_row, next_row},
        y + slice * step->final_rows * call.last_pitch, count * next_slices, spare + staged.size);
  }
}

}  // namespace fpde
