// Points grouped by the cells of an axis. On a cell, only a few of the axis's functions are not 0.
#pragma once

#include <fpde/common.hpp>
#include <vector>

#include "axis/axis_functions.hpp"

namespace fpde::detail {

/// Coordinates on one axis. A stride of 0 serves every point with the first.
struct Coordinates {
  const double* data = nullptr;
  Index stride = 0;

  double operator[](Index point) const { return data[point * stride]; }
};

/// An interval between two neighbouring edges of pieces, or one such edge.
struct Cell {
  std::vector<Piece> pieces;
  /// The number of the pieces' polynomials.
  Index rows = 0;
  /// The functions that are not 0 here, in rising order.
  std::vector<Index> functions;
  /// The row-major (rows, functions) matrix of their coefficients.
  std::vector<double> combination;

  /// Writes the row-major (count, columns) product of the polynomials' values at y, which is
  /// measured from the axis's origin, with a (rows, columns) matrix.
  void evaluate(const double* y, Index count, const double* matrix, Index columns,
                double* values) const;
};

/// The cells that some points lie in, and for each point the number of its own.
struct Occupied {
  std::vector<Cell> cells;
  std::vector<Index> owners;

  /// These points, ordered by cell. Those of one cell keep their order.
  [[nodiscard]] std::vector<Index> sorted(const std::vector<Index>& points) const;
};

/// The functions of one axis, which it points to. Threads may share it.
class AxisCells {
 public:
  /// `combination` is row-major, with a row for each polynomial and `width` columns. If `local`,
  /// it is the diagonal of that matrix, and the pieces are successive elements and last the start.
  /// `used`, unless it is empty, lists the columns that count.
  AxisCells(double origin, std::vector<Piece> pieces, const double* combination, Index width,
            bool local, std::vector<Index> used = {});

  /// The number of functions.
  [[nodiscard]] Index size() const;
  /// The distance from the origin, held within the outermost pieces.
  [[nodiscard]] double offset(double x) const;
  [[nodiscard]] Occupied occupied(Coordinates x, Index count) const;

 private:
  /// The same number for all offsets in one cell.
  [[nodiscard]] Index label(double y) const;
  [[nodiscard]] Cell cell_at(double y) const;
  [[nodiscard]] Cell element(Index piece) const;

  double origin_;
  std::vector<Piece> pieces_;
  const double* combination_;
  Index width_;
  bool local_;
  std::vector<Index> used_;
  /// Rising and distinct, with 0 among them.
  std::vector<double> edges_;
  std::vector<Index> first_rows_;
};

}  // namespace fpde::detail
