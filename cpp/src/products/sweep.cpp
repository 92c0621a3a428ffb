#include "products/sweep.hpp"

#include <algorithm>

#include "runtime/threads.hpp"

namespace fpde {
namespace {

// Sizes in doubles. A tile, the next one and their results share the second-level cache.
constexpr Index kLargestTile = 32768, kUsualTile = 8192, kLargestFetchedAhead = 40000;
constexpr Index kNarrowestWindow = 64;
/// A lone matrix may be too large for the cache: it needs many columns to repay reading it.
constexpr Index kColumnsForLoneMatrix = 128;

/// About `wanted`, but such that `total` makes one share, or an even number of like ones.
Index even_share(Index total, Index wanted, Index unit) {
  if (total <= wanted + wanted / 4) return total;
  return round_up(divide_up(total, round_up(divide_up(total, wanted), 2)), unit);
}

struct Span {
  Index first, last;
};

/// The group that ends at axis `last - 1`: as many axes as fit the cache, but at least one.
Span group_ending_at(const std::vector<Matrix>& matrices, Index least, Index last, Index inner) {
  Index total = inner;
  for (Index axis = 0; axis < last; ++axis) {
    total *= std::min(matrices[axis].rows, matrices[axis].cols);
  }
  // A tensor that is worth several threads must yield several tiles.
  const Index room = std::clamp(total / 8, kLargestTile / 8, kLargestTile);
  // The first product acts on the whole tile; later ones mostly on slices of it, so the growth
  // that they bring may go well beyond the room.
  Index first = last - 1, inputs = std::min(inner, kNarrowestWindow), widest = inputs;
  for (Index axis = last - 1; axis >= least; --axis) {
    const Index extent = std::max(matrices[axis].rows, matrices[axis].cols);
    if (axis < last - 1 && (inputs * extent > room + room / 8 || widest * extent > 16 * room))
      break;
    first = axis;
    inputs *= matrices[axis].cols;
    widest *= extent;
  }
  return {first, last};
}

std::vector<Span> choose_groups(const std::vector<Matrix>& matrices, Index inner) {
  std::vector<Span> groups;
  for (Index last = count_of(matrices); last > 0;) {
    Span span{last - 1, last};
    if (matrices[last - 1].data != nullptr) {
      span = group_ending_at(matrices, 0, last, inner);
      while (matrices[span.first].data == nullptr) ++span.first;
      groups.push_back(span);
    }
    for (; last > span.first; --last) {
      inner *= std::min(matrices[last - 1].rows, matrices[last - 1].cols);
    }
  }
  // Other things being equal, the last axes, whose tiles are contiguous, meet the larger tensor.
  const auto rank = [&](Span span) {
    const double own = urgency(matrices.data() + span.first, matrices.data() + span.last);
    return span.last == count_of(matrices) ? 1.05 * own : own;
  };
  std::stable_sort(groups.begin(), groups.end(), [&](Span a, Span b) { return rank(a) > rank(b); });
  return groups;
}

}  // namespace

void for_each_tile(Index count, double flops, const Execution& execution,
                   const std::function<void(Index, bool)>& work) {
  // Each task takes a share of the tiles left, so runs are long at first and threads end together.
  constexpr double kLongestTask = 1e8;
  const int threads = threads_for(flops, execution);
  const auto longest = static_cast<Index>(kLongestTask / (flops + 1) * static_cast<double>(count));
  std::vector<Index> starts{0};
  while (starts.back() < count) {
    const Index share = (count - starts.back()) / (threads == 1 ? 1 : 2 * threads);
    starts.push_back(starts.back() + std::max<Index>(1, std::min(share, longest)));
  }
  parallel_for(count_of(starts) - 1, threads, execution, [&](Index task) {
    const Index end = starts[task + 1];
    for (Index tile = starts[task]; tile < end; ++tile) work(tile, tile + 1 < end);
  });
}

Index trailing_group(const std::vector<Matrix>& matrices, Index least) {
  return group_ending_at(matrices, least, count_of(matrices), 1).first;
}

Pass::Pass(const std::vector<Matrix>& matrices, Index outer, Index inner)
    : group_(matrices, inner),
      outer_(outer),
      inner_(inner),
      square_(std::all_of(matrices.begin(), matrices.end(),
                          [](const Matrix& matrix) { return matrix.rows == matrix.cols; })) {}

void Pass::run(const double* x, double* y, const Execution& execution, const Visit& before,
               const Visit& after) const {
  const Index rows_in = group_.rows_in(), rows_out = group_.rows_out();
  const Index rows = std::max(rows_in, rows_out);
  const Index fewest = group_.steps() == 1 ? std::min(rows, kColumnsForLoneMatrix) : 1;
  const Index columns = std::max(kUsualTile / rows, fewest);
  const Index widest = round_up(std::max(columns, kNarrowestWindow), kStripUnit);
  const Index width = even_share(inner_, widest, 2 * kLine);
  const Index blocks = width == inner_ ? even_share(outer_, divide_up(columns, inner_), 1) : 1;
  const Index across = divide_up(inner_, width);

  struct Place {
    const double* x;
    double* y;
    Index blocks, width;
  };
  const auto place = [&](Index tile) {
    const Index block = tile / across * blocks, col = tile % across * width;
    return Place{x + block * rows_in * inner_ + col, y + block * rows_out * inner_ + col,
                 std::min(blocks, outer_ - block), std::min(width, inner_ - col)};
  };
  const double flops = (group_.flops() + static_cast<double>(8 * rows)) *
                       static_cast<double>(outer_) * static_cast<double>(inner_);
  for_each_tile(divide_up(outer_, blocks) * across, flops, execution, [&](Index tile, bool more) {
    Lookahead lookahead;
    if (more && blocks * rows * width <= kLargestFetchedAhead) {
      const Place next = place(tile + 1);
      if (x != y) look_ahead(lookahead, {next.y, inner_}, next.blocks * rows_out, next.width);
      look_ahead(lookahead, {next.x, inner_}, next.blocks * rows_in, next.width);
    }
    const Place own = place(tile);
    pace(lookahead, group_.flops() * static_cast<double>(own.blocks * own.width));
    if (before) before(own.y, own.blocks);
    group_.apply({own.x, inner_}, {own.y, inner_}, own.blocks, own.width, &lookahead);
    if (after) after(own.y, own.blocks);
  });
}

Sweep::Sweep(const std::vector<Matrix>& matrices, Index inner) {
  std::vector<Index> shape;
  shape.reserve(matrices.size());
  for (const Matrix& matrix : matrices) shape.push_back(matrix.cols);
  for (const auto [first, last] : choose_groups(matrices, inner)) {
    passes_.emplace_back(std::vector<Matrix>(matrices.begin() + first, matrices.begin() + last),
                         volume(shape, 0, first), inner * volume(shape, last, count_of(shape)));
    for (Index axis = first; axis < last; ++axis) shape[axis] = matrices[axis].rows;
  }
  size_out_ = inner * volume(shape);
}

void Sweep::apply(const double* x, double* y, const Execution& execution) const {
  if (passes_.empty() && x != y) std::copy_n(x, size_out_, y);
  Buffer held;
  for (auto pass = passes_.begin(); pass != passes_.end(); ++pass) {
    Buffer fresh;
    double* target = y;
    if (!std::all_of(pass + 1, passes_.end(), std::mem_fn(&Pass::is_square))) {
      if (pass->is_square() && x == held.data()) {
        std::swap(fresh, held);
      } else {
        fresh = Buffer(pass->size_out());
      }
      target = fresh.data();
    }
    pass->run(x, target, execution);
    held = std::move(fresh);
    x = target;
  }
}

}  // namespace fpde
