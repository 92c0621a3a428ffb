#include "axis/scattered.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "products/axis_matrix.hpp"
#include "products/contraction.hpp"
#include "runtime/threads.hpp"

namespace fpde::detail {
namespace {

/// About the most coordinates that are sorted at once.
constexpr Index kBatchCoordinates = Index{1} << 19;
/// A task takes at most so many points,
constexpr Index kMostPoints = 512;
/// and no fewer than these, unless there are no more.
constexpr Index kFewestPoints = 48;

/// Some successive points, and the cells that they lie in.
struct Located {
  Located(Scattered all, Index first, Index count) : points(std::move(all)) {
    points.count = count;
    for (Index j = 0; j < count_of(points.axes); ++j) {
      points.coordinates[j].data += first * points.coordinates[j].stride;
      axes.push_back(points.axes[j]->occupied(points.coordinates[j], count));
    }
  }

  [[nodiscard]] const Cell& cell(Index j, Index point) const {
    return axes[j].cells[axes[j].owners[point]];
  }

  /// The points, ordered by their cell on the first axis, then on the second, and so on.
  [[nodiscard]] std::vector<Index> by_cell() const {
    std::vector<Index> order(points.count);
    std::iota(order.begin(), order.end(), 0);
    for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis) order = axis->sorted(order);
    return order;
  }

  /// `Cell::evaluate` for the listed points, which share their cell on axis j.
  void evaluate(Index j, const Index* listed, Index count, const double* matrix, Index columns,
                double* values) const {
    std::vector<double> y(count);
    for (Index p = 0; p < count; ++p)
      y[p] = points.axes[j]->offset(points.coordinates[j][listed[p]]);
    cell(j, *listed).evaluate(y.data(), count, matrix, columns, values);
  }

  Scattered points;
  std::vector<Occupied> axes;
};

void in_batches(const Scattered& points, const std::function<void(const Located&, Index)>& work) {
  const Index batch = divide_up(kBatchCoordinates, count_of(points.axes));
  for (Index first = 0; first < points.count; first += batch) {
    work(Located(points, first, std::min(batch, points.count - first)), first);
  }
}

/// The entries whose functions are not 0 at a point.
std::vector<double> gathered(const double* tensor, const Located& located, Index point) {
  const Index last = count_of(located.axes) - 1;
  std::vector<Index> lines{0};
  for (Index j = 0; j < last; ++j) {
    const std::vector<Index>& functions = located.cell(j, point).functions;
    const Index size = located.points.axes[j]->size();
    std::vector<Index> longer;
    longer.reserve(lines.size() * functions.size());
    for (const Index line : lines) {
      for (const Index function : functions) longer.push_back(line * size + function);
    }
    lines = std::move(longer);
  }
  const std::vector<Index>& functions = located.cell(last, point).functions;
  const Index length = located.points.axes[last]->size();
  std::vector<double> block(lines.size() * functions.size());
  double* next = block.data();
  for (const Index line : lines) {
    for (const Index function : functions) *next++ = tensor[line * length + function];
  }
  return block;
}

/// For the listed points, which share their cell on every axis.
void tensor_in_cell(const double* tensor, const Located& located, const Index* listed, Index count,
                    double* values, const Execution& execution) {
  const Index axes = count_of(located.axes);
  std::vector<Index> shape(axes);
  bool is_whole = true;
  for (Index j = 0; j < axes; ++j) {
    shape[j] = count_of(located.cell(j, *listed).functions);
    is_whole = is_whole && shape[j] == located.points.axes[j]->size();
  }
  std::vector<double> results(count, 0.0);
  if (volume(shape) > 0) {
    const Buffer tables(count * std::accumulate(shape.begin(), shape.end(), Index{0}));
    std::vector<const double*> bases(axes);
    double* table = tables.data();
    for (Index j = 0; j < axes; table += count * shape[j++]) {
      located.evaluate(j, listed, count, located.cell(j, *listed).combination.data(), shape[j],
                       table);
      bases[j] = table;
    }
    const auto block = is_whole ? std::vector<double>() : gathered(tensor, located, *listed);
    contract_points(is_whole ? tensor : block.data(), shape, bases, count, results.data(),
                    execution);
  }
  for (Index p = 0; p < count; ++p) values[listed[p]] = results[p];
}

void tensor_at_located(const double* tensor, const Located& located, double* values,
                       const Execution& execution) {
  constexpr Index kTaskProducts = Index{1} << 27;
  constexpr double kFlopsBesides = 500;  // for each point, in its polynomials
  const std::vector<Index> order = located.by_cell();
  std::vector<Index> starts;
  double flops = 0;
  for (Index first = 0, end = 0; first < count_of(order); first = end) {
    const Index point = order[first];
    Index entries = 1;
    for (Index j = 0; j < count_of(located.axes); ++j) {
      entries *= count_of(located.cell(j, point).functions);
    }
    const Index most = std::clamp(kTaskProducts / (entries + 1), kFewestPoints, kMostPoints);
    const Index limit = std::min(first + most, count_of(order));
    const auto is_shared = [&](const Occupied& axis) {
      return axis.owners[order[end]] == axis.owners[point];
    };
    while (end < limit && std::all_of(located.axes.begin(), located.axes.end(), is_shared)) ++end;
    starts.push_back(first);
    flops += static_cast<double>(end - first) * (2 * static_cast<double>(entries) + kFlopsBesides);
  }
  const Index tasks = count_of(starts);
  starts.push_back(count_of(order));
  const Execution within = tasks == 1 ? execution : Execution{1};
  parallel_for(tasks, threads_for(flops, execution), execution, [&](Index task) {
    const Index first = starts[task];
    tensor_in_cell(tensor, located, &order[first], starts[task + 1] - first, values, within);
  });
}

/// The (rows, terms) coefficients of a factor's columns in a cell's own polynomials.
std::vector<double> in_polynomials(const Cell& cell, const double* factor, Index terms) {
  std::vector<double> own(cell.rows * terms, 0.0);
  const double* weight = cell.combination.data();
  for (Index row = 0; row < cell.rows; ++row) {
    for (const Index function : cell.functions) {
      const double scale = *weight++;
      if (scale == 0) continue;
      for (Index r = 0; r < terms; ++r)
        own[row * terms + r] += scale * factor[function * terms + r];
    }
  }
  return own;
}

void products_at_located(const std::vector<const double*>& factors, Index terms,
                         const Located& located, double* values, const Execution& execution) {
  constexpr Index kCachedEntries = Index{1} << 15;
  const Index axes = count_of(factors), total = located.points.count;
  std::vector<std::vector<std::vector<double>>> own(axes);
  double flops = 0;
  for (Index j = 0; j < axes; ++j) {
    for (const Cell& cell : located.axes[j].cells) {
      own[j].push_back(in_polynomials(cell, factors[j], terms));
    }
    flops += 2 * static_cast<double>(total) * static_cast<double>(own[j].front().size());
  }
  const std::vector<Index> order = located.by_cell();
  const Index step = std::clamp(kCachedEntries / terms, kFewestPoints, kMostPoints);
  parallel_for(divide_up(total, step), threads_for(flops, execution), execution, [&](Index task) {
    const Index* listed = &order[task * step];
    const Index count = std::min(step, total - task * step);
    double* products = scratch(Scratch::kTile, 2 * count * terms);
    double* more = products + count * terms;
    std::fill_n(products, count * terms, 1.0);
    for (Index j = 0; j < axes; ++j) {
      const std::vector<Index>& owners = located.axes[j].owners;
      for (Index first = 0, end = 0; first < count; first = end) {
        const Index owner = owners[listed[first]];
        while (end < count && owners[listed[end]] == owner) ++end;
        located.evaluate(j, listed + first, end - first, own[j][owner].data(), terms, more);
        double* part = products + first * terms;
        std::transform(part, products + end * terms, more, part, std::multiplies<>());
      }
    }
    const std::vector<double> ones(terms, 1.0);
    multiply(plain_product(count, 1, terms, products, terms, ones.data(), 1, more, 1));
    for (Index p = 0; p < count; ++p) values[listed[p]] = more[p];
  });
}

}  // namespace

void tensor_at(const double* tensor, const Scattered& points, double* values,
               const Execution& execution) {
  in_batches(points, [&](const Located& located, Index first) {
    tensor_at_located(tensor, located, values + first, execution);
  });
}

void products_at(const std::vector<const double*>& factors, Index terms, const Scattered& points,
                 double* values, const Execution& execution) {
  in_batches(points, [&](const Located& located, Index first) {
    products_at_located(factors, terms, located, values + first, execution);
  });
}

}  // namespace fpde::detail
