// The basis functions of one axis, as data: combinations of weighted Jacobi polynomials on pieces.
#pragma once

#include <cstdint>
#include <vector>

namespace fpde::detail {

// The functions (1 - z)^upper_power (1 + z)^lower_power P_k^(alpha, beta)(z) for k < count, where
// z runs from -1 to 1 over (lower, upper], and zero elsewhere. A closed piece includes `lower`.
struct Piece {
  double lower;
  double upper;
  bool closed;
  std::int64_t count;
  double alpha;
  double beta;
  double upper_power;
  double lower_power;

  [[nodiscard]] bool holds(double y) const {
    return (y > lower && y <= upper) || (closed && y == lower);
  }
};

// P_0(z) to P_(count-1)(z), the Jacobi polynomials with these parameters.
void jacobi(double alpha, double beta, std::int64_t count, double z, double* values);

// Writes the row-major (piece.count, points) values of a piece's functions at places y that it
// holds. `z` is room for as many numbers as y.
void piece_values(const Piece& piece, const double* y, std::int64_t points, double* z,
                  double* values);

// Writes the row-major (points, functions) table of values. `combination` is row-major, with one
// row for each function of each piece, in order. Pieces are placed relative to `origin`.
void tabulate(double origin, const std::vector<Piece>& pieces, const double* combination,
              std::int64_t functions, const double* x, std::int64_t points, double* table);

}  // namespace fpde::detail
