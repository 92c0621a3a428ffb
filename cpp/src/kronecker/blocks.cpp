#include "kronecker/blocks.hpp"

#include <algorithm>
#include <utility>

namespace fpde {
namespace {

/// Appends the unseen indices that `linked` leads to from `root`, each after those it leads to.
template <class Linked>
void search(Index root, const Linked& linked, std::vector<char>& seen, std::vector<Index>& found) {
  if (seen[root] != 0) return;
  seen[root] = 1;
  std::vector<std::pair<Index, Index>> path{{root, 0}};
  while (!path.empty()) {
    auto& [from, to] = path.back();
    while (to < count_of(seen) && (seen[to] != 0 || !linked(from, to))) ++to;
    if (to == count_of(seen)) {
      found.push_back(from);
      path.pop_back();
    } else {
      const Index next = to;
      seen[next] = 1;
      path.emplace_back(next, 0);
    }
  }
}

}  // namespace

// The strongly connected components of the pattern, by Kosaraju's two searches.
std::vector<std::vector<Index>> irreducible_blocks(const Pencil& pencil) {
  const Index n = pencil.size;
  const auto in_row = [&](Index row, Index col) {
    return pencil.stiffness[row * n + col] != 0 || pencil.mass[row * n + col] != 0;
  };
  const auto in_column = [&](Index from, Index to) { return in_row(to, from); };
  std::vector<char> seen(n, 0);
  std::vector<Index> finished;
  for (Index root = n - 1; root >= 0; --root) search(root, in_row, seen, finished);
  std::fill(seen.begin(), seen.end(), 0);
  std::vector<std::vector<Index>> blocks;
  for (auto root = finished.rbegin(); root != finished.rend(); ++root) {
    if (seen[*root] != 0) continue;
    search(*root, in_column, seen, blocks.emplace_back());
    std::sort(blocks.back().begin(), blocks.back().end());
  }
  return blocks;
}

}  // namespace fpde
