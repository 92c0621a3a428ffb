// The functions of one axis as both kinds of file hold them, with their slopes and integrals.
#pragma once

#include <memory>
#include <vector>

#include "axis/axis_functions.hpp"
#include "records.hpp"
#include "runtime/buffer.hpp"

namespace fpde::detail {

/// Products of two sizes stay far from overflow.
constexpr Index kLargestSize = Index{1} << 30;
/// The numbers that a file has for a piece.
constexpr Index kPieceColumns = 8;

struct AxisFunctions {
  /// The ends may be infinite. Pieces are placed from the origin.
  double lower = 0, upper = 0, origin = 0;
  std::vector<Piece> pieces;
  /// The pieces' functions, and their combinations.
  Index rows = 0, size = 0;
  /// Row-major, `rows` by `size`; or if `local`, the diagonal of that matrix.
  std::vector<double> combination;
  /// A long time axis: Legendre polynomials on successive elements, then the start's function.
  bool local = false;
  /// If not null, `combination` combines the states of these instead of the pieces.
  std::shared_ptr<const Records> records = nullptr;

  /// Sets `pieces` and `rows` from a file's numbers. False if they are not valid.
  bool read_pieces(const double* numbers, Index count);
  /// The numbers that `read_pieces` takes.
  [[nodiscard]] std::vector<double> piece_numbers() const;

  /// Throws std::invalid_argument if x lies outside; `axis` is for the message.
  void check_inside(Index axis, double x) const;

  /// The row-major (points, size) values. Not for `local` functions.
  [[nodiscard]] std::vector<double> table(const double* x, Index points) const;
  /// For `local` ones: the values of those that live at x, and the index of the first.
  Index window(double x, std::vector<double>& values) const;

  [[nodiscard]] AxisFunctions slopes() const;
  /// Between two offsets from the origin. Only Legendre's pieces may hold one inside.
  [[nodiscard]] std::vector<double> integrals(double from, double to) const;
};

}  // namespace fpde::detail
