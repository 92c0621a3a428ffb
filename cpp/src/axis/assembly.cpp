#include "axis/assembly.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace fpde::detail {

namespace {

using Index = std::int64_t;

struct Entry {
  Index row, column;
  double value;
};

std::vector<Entry> nonzeros(const Strided<const double>& matrix, double factor) {
  std::vector<Entry> entries;
  for (Index i = 0; i < matrix.rows; ++i) {
    for (Index j = 0; j < matrix.columns; ++j) {
      const double value = matrix.data[i * matrix.row_step + j * matrix.column_step];
      if (value != 0) entries.push_back({i, j, factor * value});
    }
  }
  return entries;
}

// In fours, loaded before they are stored, so that the compiler can use vectors.
void add_multiple(double* sum, double factor, const double* term, Index count) {
  constexpr Index kLanes = 4;
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    double lanes[kLanes];
    for (Index lane = 0; lane < kLanes; ++lane) {
      lanes[lane] = sum[k + lane] + factor * term[k + lane];
    }
    std::copy_n(lanes, kLanes, sum + k);
  }
  for (; k < count; ++k) sum[k] += factor * term[k];
}

}  // namespace

void add_sparse_product(const Strided<double>& sum, double factor,
                        const Strided<const double>& sparse, const Strided<const double>& dense) {
  const std::vector<Entry> entries = nonzeros(sparse, factor);
  if (sum.column_step == 1 && dense.column_step == 1) {
    for (const Entry& entry : entries) {
      add_multiple(sum.data + entry.column * sum.row_step, entry.value,
                   dense.data + entry.row * dense.row_step, sum.columns);
    }
    return;
  }
  for (Index k = 0; k < sum.columns; ++k) {
    double* to = sum.data + k * sum.column_step;
    const double* from = dense.data + k * dense.column_step;
    for (const Entry& entry : entries) {
      to[entry.column * sum.row_step] += entry.value * from[entry.row * dense.row_step];
    }
  }
}

std::vector<std::pair<Index, Index>> plateaus(const std::vector<double>& edges, bool lower_held,
                                              bool upper_held) {
  using Group = std::pair<Index, Index>;
  constexpr double kHeld = std::numeric_limits<double>::infinity();
  const auto top = static_cast<Index>(edges.size()) - 1;
  const auto support = [&](const Group& group) {
    if ((lower_held && group.first == 0) || (upper_held && group.second == top)) return kHeld;
    return edges[std::min(group.second + 1, top)] - edges[std::max<Index>(group.first - 1, 0)];
  };
  std::vector<Index> first(edges.size());  // a group's far edge, kept at its ends
  std::iota(first.begin(), first.end(), 0);
  std::vector<Index> last = first;
  std::vector<Index> order(first.begin(), first.end() - 1);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return edges[a + 1] - edges[a] < edges[b + 1] - edges[b];
  });
  std::vector<Group> groups;
  for (const Index e : order) {
    const Group below{first[e], e};
    const Group above{e + 1, last[e + 1]};
    const Group& narrower = support(above) < support(below) ? above : below;
    if (support(narrower) < kHeld) groups.push_back(narrower);
    first[above.second] = below.first;
    last[below.first] = above.second;
  }
  if (!lower_held && !upper_held) groups.emplace_back(0, top);
  return groups;
}

}  // namespace fpde::detail
