#include "axis/cells.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "products/axis_matrix.hpp"

namespace fpde::detail {

void Cell::evaluate(const double* y, Index count, const double* matrix, Index columns,
                    double* values) const {
  if (rows == 0) {
    std::fill_n(values, count * columns, 0.0);
    return;
  }
  double* z = scratch(Scratch::kSteps, (rows + 1) * count);
  double *polynomials = z + count, *next = polynomials;
  for (const Piece& piece : pieces) {
    piece_values(piece, y, count, z, next);
    next += piece.count * count;
  }
  Product product =
      plain_product(count, columns, rows, polynomials, 1, matrix, columns, values, columns);
  product.a_col = count;
  multiply(product);
}

std::vector<Index> Occupied::sorted(const std::vector<Index>& points) const {
  if (cells.size() == 1) return points;
  std::vector<Index> next(cells.size() + 1, 0), result(points.size());
  for (const Index point : points) ++next[owners[point] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const Index point : points) result[next[owners[point]]++] = point;
  return result;
}

AxisCells::AxisCells(double origin, std::vector<Piece> pieces, const double* combination,
                     Index width, bool local, std::vector<Index> used)
    : origin_(origin),
      pieces_(std::move(pieces)),
      combination_(combination),
      width_(width),
      local_(local),
      used_(std::move(used)),
      edges_{0},
      first_rows_{0} {
  for (const Piece& piece : pieces_) {
    if (!local_) edges_.push_back(piece.lower);
    edges_.push_back(piece.upper);
    first_rows_.push_back(first_rows_.back() + piece.count);
  }
  if (local_) {
    edges_.pop_back();  // the start's
    return;
  }
  std::sort(edges_.begin(), edges_.end());
  edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
}

Index AxisCells::size() const { return used_.empty() ? width_ : count_of(used_); }

double AxisCells::offset(double x) const {
  return std::min(std::max(x - origin_, edges_.front()), edges_.back());
}

// Bisection without branches, which scattered points would mispredict.
Index AxisCells::label(double y) const {
  Index first = 0;
  for (Index length = count_of(edges_); length > 1; length -= length / 2) {
    first += static_cast<Index>(edges_[first + length / 2 - 1] < y) * (length / 2);
  }
  return local_ ? first : 2 * first + static_cast<Index>(edges_[first] == y);
}

Occupied AxisCells::occupied(Coordinates x, Index count) const {
  Occupied found{{}, std::vector<Index>(count, 0)};
  std::unordered_map<Index, Index> numbers;
  for (Index point = 0; point < (x.stride == 0 ? 1 : count); ++point) {
    const double y = offset(x[point]);
    const auto [entry, is_new] = numbers.try_emplace(label(y), count_of(found.cells));
    if (is_new) found.cells.push_back(cell_at(y));
    found.owners[point] = entry->second;
  }
  return found;
}

Cell AxisCells::cell_at(double y) const {
  if (local_) {
    const Index edge = label(y);
    return element(edge > 0 ? edge - 1 : count_of(pieces_) - 1);
  }
  Cell cell;
  std::vector<const double*> rows;
  for (Index k = 0; k < count_of(pieces_); ++k) {
    if (!pieces_[k].holds(y)) continue;
    cell.pieces.push_back(pieces_[k]);
    for (Index row = first_rows_[k]; row < first_rows_[k + 1]; ++row) {
      rows.push_back(combination_ + row * width_);
    }
  }
  cell.rows = count_of(rows);
  std::vector<double> sizes(width_, 0.0);
  for (const double* row : rows) {
    for (Index column = 0; column < width_; ++column) sizes[column] += std::abs(row[column]);
  }
  const auto column_of = [&](Index function) { return used_.empty() ? function : used_[function]; };
  for (Index function = 0; function < size(); ++function) {
    if (sizes[column_of(function)] != 0) cell.functions.push_back(function);
  }
  cell.combination.reserve(rows.size() * cell.functions.size());
  for (const double* row : rows) {
    for (const Index function : cell.functions)
      cell.combination.push_back(row[column_of(function)]);
  }
  return cell;
}

Cell AxisCells::element(Index piece) const {
  const Index first = first_rows_[piece];
  const Index count = std::clamp<Index>(size() - first, 0, pieces_[piece].count);
  Cell cell{{pieces_[piece]}, pieces_[piece].count, std::vector<Index>(count), {}};
  std::iota(cell.functions.begin(), cell.functions.end(), first);
  cell.combination.assign(cell.rows * count, 0.0);
  for (Index k = 0; k < count; ++k) cell.combination[k * count + k] = combination_[first + k];
  return cell;
}

}  // namespace fpde::detail
