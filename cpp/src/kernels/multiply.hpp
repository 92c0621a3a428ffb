// The register-blocked matrix product, and the packing of its right operand.
#pragma once

#include "simd.hpp"

namespace fpde {
namespace {

constexpr int kTileRows = FPDE_TILE_ROWS;
constexpr int kTileVectors = FPDE_TILE_VECTORS;
constexpr Index kTileCols = kTileVectors * kLanes;

/// Vector `v` of a row of `Vectors`, of which the last is masked if `Ragged`.
template <int Vectors, bool Ragged>
FPDE_INLINE Vector load_part(const double* row, int v, Mask mask) {
  return Ragged && v == Vectors - 1 ? load(row + v * kLanes, mask) : load(row + v * kLanes);
}

template <int Vectors, bool Ragged>
FPDE_INLINE void store_part(double* row, int v, Vector value, Mask mask) {
  if (Ragged && v == Vectors - 1) {
    store(row + v * kLanes, value, mask);
  } else {
    store(row + v * kLanes, value);
  }
}

/// One tile of C, held in Rows x Vectors registers.
template <int Rows, int Vectors, bool Ragged>
FPDE_INLINE void multiply_tile(const Product& p, const double* a, const double* b, double* c,
                               Mask mask) {
  const Index a_row = p.a_row, a_col = p.a_col, b_row = p.b_row, c_row = p.c_row;
  Vector sums[Rows][Vectors] = {};
  Index remaining = p.k;
  do {
    Vector row[Vectors];
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) row[v] = load_part<Vectors, Ragged>(b, v, mask);
    FPDE_UNROLL for (int i = 0; i < Rows; ++i) {
      const Vector entry = broadcast(a[i * a_row]);
      FPDE_UNROLL for (int v = 0; v < Vectors; ++v) sums[i][v] += entry * row[v];
    }
    a += a_col;
    b += b_row;
  } while (--remaining != 0);

  if (p.update == Update::kAssign) {
    FPDE_UNROLL for (int i = 0; i < Rows; ++i, c += c_row) {
      FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
        store_part<Vectors, Ragged>(c, v, sums[i][v], mask);
      }
    }
    return;
  }
  const double sign = p.update == Update::kAdd ? 1 : -1;
  FPDE_UNROLL for (int i = 0; i < Rows; ++i, c += c_row) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
      const Vector old = load_part<Vectors, Ragged>(c, v, mask);
      store_part<Vectors, Ragged>(c, v, old + sign * sums[i][v], mask);
    }
  }
}

/// The last tile of a strip, of at most `Rows` rows.
template <int Rows, int Vectors, bool Ragged>
FPDE_INLINE void multiply_rest(Index rows, const Product& p, const double* a, const double* b,
                               double* c, Mask mask) {
  if (rows == Rows) {
    multiply_tile<Rows, Vectors, Ragged>(p, a, b, c, mask);
  } else if constexpr (Rows > 1) {
    multiply_rest<Rows - 1, Vectors, Ragged>(rows, p, a, b, c, mask);
  }
}

template <int Vectors, bool Ragged>
__attribute__((noinline)) void multiply_strip(const Product& p, const double* b, double* c,
                                              Mask mask) {
  const double* a = p.a;
  Index rows = p.m;
  for (; rows >= kTileRows; rows -= kTileRows, a += p.a_panel, c += kTileRows * p.c_row) {
    multiply_tile<kTileRows, Vectors, Ragged>(p, a, b, c, mask);
  }
  multiply_rest<kTileRows - 1, Vectors, Ragged>(rows, p, a, b, c, mask);
}

/// A strip of at most `Vectors` vectors.
template <int Vectors>
FPDE_INLINE void multiply_columns(Index cols, const Product& p, const double* b, double* c) {
  const Index last = cols - (Vectors - 1) * kLanes;
  if (last == kLanes) {
    multiply_strip<Vectors, false>(p, b, c, Mask{});
  } else if (last > 0) {
    multiply_strip<Vectors, true>(p, b, c, first_lanes(last));
  } else if constexpr (Vectors > 1) {
    multiply_columns<Vectors - 1>(cols, p, b, c);
  }
}

inline void multiply(const Product& p) {
  const double* b = p.b;
  for (Index col = 0; col < p.n; col += kTileCols, b += p.b_strip) {
    multiply_columns<kTileVectors>(smaller(kTileCols, p.n - col), p, b, p.c + col);
  }
}

template <bool IsComplex>
FPDE_INLINE void pack_strips(const double* source, Index stride, Index rows, Index cols,
                             double* strips) {
  const auto put = [](double* to, Vector value) {
    store(to, value);
    if (IsComplex) store(to + kTileCols, times_i(value));
  };
  for (Index col = 0; col < cols; col += kTileCols) {
    const Index width = smaller(kTileCols, cols - col);
    const double* from = source + col;
    for (Index row = 0; row < rows; ++row, from += stride) {
      if (width == kTileCols) {
        FPDE_UNROLL for (Index j = 0; j < kTileCols; j += kLanes) put(strips + j, load(from + j));
      } else {
        for (Index j = 0; j < width; j += kLanes) {
          put(strips + j, load(from + j, first_lanes(smaller(kLanes, width - j))));
        }
      }
      strips += IsComplex ? 2 * kTileCols : kTileCols;
    }
  }
}

inline void pack(const double* source, Index stride, Index rows, Index cols, bool complex,
                 double* strips) {
  if (complex) {
    pack_strips<true>(source, stride, rows, cols, strips);
  } else {
    pack_strips<false>(source, stride, rows, cols, strips);
  }
}

inline double sum_of_squares(const double* values, Index count) {
  constexpr int kChains = 4;
  Vector sums[kChains] = {};
  Index i = 0;
  for (; i + kChains * kLanes <= count; i += kChains * kLanes) {
    FPDE_UNROLL for (int v = 0; v < kChains; ++v) {
      const Vector value = load(values + i + v * kLanes);
      sums[v] += value * value;
    }
  }
  double total = 0;
  for (; i < count; ++i) total += values[i] * values[i];
  const Vector sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  for (int lane = 0; lane < kLanes; ++lane) total += sum[lane];
  return total;
}

}  // namespace
}  // namespace fpde
