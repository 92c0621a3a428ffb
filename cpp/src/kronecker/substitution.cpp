#include "kronecker/substitution.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>

#include "products/group.hpp"
#include "runtime/threads.hpp"

namespace fpde {
namespace {

/// A box is copied out and solved kWidestBox columns at a time; these bound its other edges.
/// Edges grow through multiples of the six rows that the product kernels take at once.
constexpr Index kChunkRows = 1728;
constexpr Index kBoxEdges[] = {2, 4, 6, 12, 18, 24, 30};
/// The columns of one product with solved boxes.
constexpr Index kWindow = 4 * kStripUnit;
/// The last axis is cut too if it is uncoupled, which gives threads independent wavefronts, or if
/// there are only two axes, which would otherwise give them none.
constexpr Index kBoxWidth = 64;

LastAxis last_axis(const Form& form, const Block* begin, const Block* end) {
  LastAxis last{};
  const Index origin = begin->start;
  for (const Block* block = begin; block != end; ++block) {
    last.size += block->size;
    last.paired = last.paired || block->size == 2;
    const Complex second = block->size == 2 ? block->second : block->first;
    for (Index member = 0; member < block->size; ++member) {
      const Index row = block->start + member, other = block->start + block->size - 1 - member;
      const Index i = row - origin;
      last.first_re[i] = block->first.re;
      last.first_im[i] = block->first.im;
      last.second_re[i] = second.re;
      last.second_im[i] = second.im;
      last.opposite[i] = form.at(other, other);
      if (other != row) (other < row ? last.left : last.right)[i] = form.at(row, other);
      for (Index j = origin; j < block->start; ++j) last.above[i][j - origin] = form.at(j, row);
    }
  }
  for (double* part : {last.first_re, last.first_im, last.second_re, last.second_im}) {
    std::fill(part + last.size, part + kWidestBox, part[last.size - 1]);
  }
  return last;
}

}  // namespace

Substitution::Substitution(std::vector<Form> forms, double shift)
    : forms_(std::move(forms)), shift_(shift), strides_(forms_.size()) {
  Index size = 1;
  double flops_each = 200;  // The scalar work in a box, in vector operations' time.
  for (Index axis = count_of(forms_) - 1; axis >= 0; --axis) {
    strides_[axis] = size;
    size *= forms_[axis].size;
    if (forms_[axis].coupled) flops_each += static_cast<double>(forms_[axis].size);
  }
  flops_ = flops_each * static_cast<double>(size);
  const Form& last = forms_.back();
  if (last.coupled) {
    transposed_.resize(last.entries.size());
    for (Index i = 0; i < last.size; ++i) {
      for (Index j = i; j < last.size; ++j) transposed_[j * last.size + i] = last.at(i, j);
    }
  }
  cut_into_boxes();
  order_boxes();
}

/// Ranges of at most `size` indices (or one block), that split no block.
std::vector<Substitution::Range> Substitution::cut(const Form& form, Index first_block,
                                                   Index last_block, Index size) {
  std::vector<Range> ranges;
  for (Index index = first_block; index < last_block; ++index) {
    const Block& block = form.blocks[index];
    if (ranges.empty() || ranges.back().size() + block.size > size) {
      ranges.push_back({index, index, block.start, block.start});
    }
    ++ranges.back().last_block;
    ranges.back().end += block.size;
  }
  return ranges;
}

void Substitution::cut_into_boxes() {
  const Index last = count_of(forms_) - 1;
  // Coupled axes get the long edges, since an edge is a dimension of the matrix products.
  std::vector<Index> edges(last, 1);
  for (const bool coupled : {true, false}) {
    for (const Index edge : kBoxEdges) {
      for (Index axis = last - 1; axis >= 0; --axis) {
        const Index wanted = std::min(edge, forms_[axis].size);
        if (forms_[axis].coupled == coupled && volume(edges) / edges[axis] * wanted <= kChunkRows) {
          edges[axis] = wanted;
        }
      }
    }
  }
  const Index length = forms_[last].size;
  const Index pieces = forms_[last].coupled ? 1 : std::max<Index>(1, length / kBoxWidth);
  edges.push_back(last == 1 ? kBoxWidth : round_up(divide_up(length, pieces), kWidestBox));
  for (Index axis = 0; axis <= last; ++axis) {
    ranges_.push_back(cut(forms_[axis], 0, count_of(forms_[axis].blocks), edges[axis]));
  }
}

void Substitution::order_boxes() {
  std::vector<Index> fronts{0};
  for (Index axis = 0; axis < count_of(forms_); ++axis) {
    std::vector<Index> longer;
    for (const Index front : fronts) {
      for (Index i = 0; i < count_of(ranges_[axis]); ++i) {
        longer.push_back(forms_[axis].coupled ? front + i : front);
      }
    }
    fronts = std::move(longer);
  }
  order_.resize(fronts.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(),
                   [&](Index a, Index b) { return fronts[a] > fronts[b]; });
}

void Substitution::solve(double* values, const Execution& execution) const {
  std::vector<std::atomic<bool>> done(order_.size());
  parallel_for(count_of(order_), threads_for(flops_, execution), execution, [&](Index task) {
    const Index number = order_[task];
    try {
      Box box(forms_.size());
      Index step = 1;
      for (Index axis = count_of(forms_) - 1; axis >= 0; --axis) {
        const Index count = count_of(ranges_[axis]), position = number / step % count;
        box[axis] = ranges_[axis][position];
        if (forms_[axis].coupled && position + 1 < count) {
          for (Index turn = 0; !done[number + step]; ++turn) wait_briefly(turn);
        }
        step *= count;
      }
      solve_box(std::move(box), values);
    } catch (...) {
      done[number] = true;  // Out of memory: the solve fails, but nobody is left waiting.
      throw;
    }
    done[number] = true;
  });
}

/// Where the box's entries start, over its `leading` axes but for `skipped`.
std::vector<Index> Substitution::offsets(const Box& box, Index leading, Index skipped) const {
  std::vector<Index> result{0};
  for (Index axis = 0; axis < leading; ++axis) {
    if (axis == skipped) continue;
    std::vector<Index> longer;
    longer.reserve(result.size() * box[axis].size());
    for (const Index offset : result) {
      for (Index i = box[axis].begin; i < box[axis].end; ++i) {
        longer.push_back(offset + i * strides_[axis]);
      }
    }
    result = std::move(longer);
  }
  return result;
}

/// box -= T[range, beyond] y[beyond] along an axis other than the last.
void Substitution::subtract_solved(const Box& box, Index axis, double* values) const {
  const Form& form = forms_[axis];
  const Range& range = box[axis];
  if (!form.coupled || range.end == form.size) return;
  // The box is contiguous from axis `run` on.
  Index run = count_of(box) - 1;
  while (run > axis + 1 && box[run].size() == forms_[run].size) --run;
  const Index stride = strides_[axis];
  const Index length = box[run].size() * strides_[run], depth = form.size - range.end;
  const Index across = divide_up(length, kWindow);
  const std::vector<Index> starts = offsets(box, run, axis);
  const auto window = [&](Index i) {
    const Index col = i % across * kWindow;
    return std::pair(values + starts[i / across] + box[run].begin * strides_[run] + col,
                     std::min(kWindow, length - col));
  };
  // The solved rows come from main memory, far apart: fetch each window ahead, and pack it.
  const Index strip = kernels().strip_width;
  double* strips = scratch(Scratch::kPacked, depth * kWindow);
  for (Index i = 0, count = count_of(starts) * across; i < count; ++i) {
    Lookahead lookahead;
    if (i + 1 < count) {
      const auto [next, width] = window(i + 1);
      look_ahead(lookahead, {next + range.begin * stride, stride}, form.size - range.begin, width);
    }
    const auto [origin, width] = window(i);
    pace(lookahead, 2 * static_cast<double>(range.size() * depth * width));
    kernels().pack(origin + range.end * stride, stride, depth, width, strips);
    Product product = plain_product(range.size(), width, depth,
                                    &form.entries[range.begin * form.size + range.end], form.size,
                                    strips, strip, origin + range.begin * stride, stride);
    product.b_strip = depth * strip;
    product.update = Update::kSubtract;
    product.lookahead = &lookahead;
    multiply(product);
  }
}

void Substitution::solve_box(Box box, double* values) const {
  const Index last = count_of(forms_) - 1;
  for (Index axis = 0; axis < last; ++axis) subtract_solved(box, axis, values);

  const Form& form = forms_[last];
  const std::vector<Index> rows = offsets(box, last, last);
  const Index adjacent_rows = last == 0 ? 1 : box[last - 1].size();
  const std::vector<Range> chunks =
      cut(form, box[last].first_block, box[last].last_block, kWidestBox);
  std::vector<BoxAxis> axes(forms_.size());
  for (auto chunk = chunks.rbegin(); chunk != chunks.rend(); ++chunk) {
    box[last] = *chunk;
    const Index width = chunk->size(), pitch = round_up(width, kLine);
    Index size = 1;
    for (Index axis = last; axis >= 0; --axis) {
      const Form& own = forms_[axis];
      axes[axis] = {own.blocks.data() + box[axis].first_block,
                    own.blocks.data() + box[axis].last_block,
                    own.entries.data(),
                    own.size,
                    own.coupled,
                    size};
      size *= axis == last ? pitch : box[axis].size();
    }
    double* tile = scratch(Scratch::kTile, 2 * size);
    for (Index row = 0; row < count_of(rows); row += adjacent_rows) {
      kernels().copy_rows(values + rows[row] + chunk->begin, form.size, tile + row * pitch, pitch,
                          adjacent_rows, width, true);
    }
    for (Index row = 0; form.coupled && chunk->end < form.size && row < count_of(rows);
         row += adjacent_rows) {
      Product product = plain_product(adjacent_rows, width, form.size - chunk->end,
                                      values + rows[row] + chunk->end, form.size,
                                      &transposed_[chunk->end * form.size + chunk->begin],
                                      form.size, tile + row * pitch, pitch);
      product.update = Update::kSubtract;
      multiply(product);
    }
    kernels().solve_box(axes.data(), last + 1, last_axis(form, axes[last].begin, axes[last].end),
                        shift_, tile, tile + size);
    for (Index row = 0; row < count_of(rows); row += adjacent_rows) {
      kernels().copy_rows(tile + row * pitch, pitch, values + rows[row] + chunk->begin, form.size,
                          adjacent_rows, width, false);
    }
  }
}

}  // namespace fpde
