// The register-blocked matrix product, and the packing of its right operand.
#pragma once

#include "simd.hpp"

namespace fpde {
namespace {

constexpr int kStripVectors = FPDE_STRIP_VECTORS;
constexpr Index kStripWidth = kStripVectors * kLanes;

/// As many rows as there are registers for sums, but no more than can be addressed cheaply.
constexpr int tile_rows(int vectors) { return static_cast<int>(smaller(8, FPDE_SUMS / vectors)); }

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

/// What stays the same from tile to tile. A complex row of A is taken as two real ones, its real
/// and its imaginary parts, so row i starts at i / 2 * a_pair + i % 2 * a_next.
struct Loop {
  Index k, a_pair, a_next, a_col, b_row, c_row;
  Update update;
  bool complex;
  Mask mask;
};

/// A column of cache lines to prefetch, one in each turn of a tile's loop.
struct Fetch {
  const double* line;
  Index stride;
};

FPDE_INLINE Fetch next_fetch(Lookahead& lookahead, Index turns, const double* idle) {
  if (lookahead.count == 0 || --lookahead.wait > 0) return {idle, 0};
  lookahead.wait = lookahead.period;
  Lookahead::Region& region = lookahead.regions[lookahead.count - 1];
  const Fetch fetch{region.data + lookahead.line * 8, region.pitch};
  if (++lookahead.line == region.lines) {
    lookahead.line = 0;
    region.rows -= turns;
    if (region.rows > 0) {
      region.data += turns * region.pitch;
    } else {
      --lookahead.count;
    }
  }
  return fetch;
}

template <int Rows, int Vectors, bool Ragged, class Sum>
FPDE_INLINE void write_tile(const Loop& loop, double* c, const Sum& sum) {
  if (loop.update == Update::kAssign) {
    FPDE_UNROLL for (int i = 0; i < Rows; ++i, c += loop.c_row) {
      FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
        store_part<Vectors, Ragged>(c, v, sum(i, v), loop.mask);
      }
    }
    return;
  }
  const double sign = loop.update == Update::kAdd ? 1 : -1;
  FPDE_UNROLL for (int i = 0; i < Rows; ++i, c += loop.c_row) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
      const Vector old = load_part<Vectors, Ragged>(c, v, loop.mask);
      store_part<Vectors, Ragged>(c, v, old + sign * sum(i, v), loop.mask);
    }
  }
}

/// One tile of C, held in Rows x Vectors registers.
template <int Rows, int Vectors, bool Ragged>
FPDE_INLINE void multiply_tile(const Loop& loop, const double* a, const double* b, double* c,
                               Fetch fetch) {
  Vector sums[Rows][Vectors] = {};
  auto line = reinterpret_cast<std::uintptr_t>(fetch.line);  // It may run past the array's end.
  Index remaining = loop.k;
  do {
    prefetch(reinterpret_cast<const char*>(line));  // NOLINT(*-int-to-ptr)
    line += fetch.stride * sizeof(double);
    Vector row[Vectors];
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
      row[v] = load_part<Vectors, Ragged>(b, v, loop.mask);
    }
    FPDE_UNROLL for (int i = 0; i < Rows; ++i) {
      const Vector entry = broadcast(a[i / 2 * loop.a_pair + i % 2 * loop.a_next]);
      FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
        sums[i][v] = add_product(sums[i][v], entry, row[v]);
      }
    }
    a += loop.a_col;
    b += loop.b_row;
  } while (--remaining != 0);

  if (Rows % 2 == 0 && loop.complex) {
    write_tile<Rows / 2, Vectors, Ragged>(loop, c, [&](int i, int v) FPDE_INLINE_LAMBDA {
      return sums[2 * i][v] + times_i(sums[2 * i + 1][v]);
    });
  } else {
    write_tile<Rows, Vectors, Ragged>(loop, c,
                                      [&](int i, int v) FPDE_INLINE_LAMBDA { return sums[i][v]; });
  }
}

/// The last tile of a strip, of at most `Rows` rows.
template <int Rows, int Vectors, bool Ragged>
FPDE_INLINE void multiply_rest(Index rows, const Loop& loop, const double* a, const double* b,
                               double* c, Fetch fetch) {
  if (rows == Rows) {
    multiply_tile<Rows, Vectors, Ragged>(loop, a, b, c, fetch);
  } else if constexpr (Rows > 1) {
    multiply_rest<Rows - 1, Vectors, Ragged>(rows, loop, a, b, c, fetch);
  }
}

/// `count` strips of the same width.
struct Strips {
  Index count;
  const double* b;
  Index b_step;
  double* c;
  Index c_step;
};

template <int Vectors, bool Ragged>
FPDE_NOINLINE void multiply_strips(const Product& p, const Strips& strips, Mask mask) {
  constexpr int kRows = tile_rows(Vectors);
  // A last tile of one or two rows would wait on its own sums, so it gets two more.
  constexpr int kFewestRows = kRows > 4 ? 3 : 1;
  const Loop loop{p.k,
                  p.complex ? p.a_row : 2 * p.a_row,
                  p.complex ? 1 : p.a_row,
                  p.a_col,
                  p.b_row,
                  p.c_row,
                  p.update,
                  p.complex,
                  mask};
  const Index c_pair = p.complex ? p.c_row : 2 * p.c_row;
  Lookahead nothing;
  Lookahead& lookahead = p.lookahead == nullptr ? nothing : *p.lookahead;
  for (Index strip = 0; strip < strips.count; ++strip) {
    const double *a = p.a, *b = strips.b + strip * strips.b_step;
    double* c = strips.c + strip * strips.c_step;
    Index rows = p.complex ? 2 * p.m : p.m;
    for (; rows >= kRows + kFewestRows || rows == kRows; rows -= kRows) {
      multiply_tile<kRows, Vectors, Ragged>(loop, a, b, c, next_fetch(lookahead, loop.k, b));
      a += kRows / 2 * loop.a_pair;
      c += kRows / 2 * c_pair;
    }
    while (rows > 0) {
      const Index own = rows > kRows ? kRows - 2 : rows;
      multiply_rest<kRows - 1, Vectors, Ragged>(own, loop, a, b, c,
                                                next_fetch(lookahead, loop.k, b));
      rows -= own;
      if (rows == 0) break;
      a += own / 2 * loop.a_pair;
      c += own / 2 * c_pair;
    }
  }
}

/// Strips of `cols` columns, which fill at most `Vectors` vectors.
template <int Vectors>
FPDE_INLINE void multiply_narrow(Index cols, const Product& p, const Strips& strips) {
  const Index last = cols - (Vectors - 1) * kLanes;
  if (last == kLanes) {
    multiply_strips<Vectors, false>(p, strips, Mask{});
  } else if (last > 0) {
    multiply_strips<Vectors, true>(p, strips, first_lanes(last));
  } else if constexpr (Vectors > 1) {
    multiply_narrow<Vectors - 1>(cols, p, strips);
  }
}

/// Each call of multiply_strips has a fixed cost, so it takes the longer way: along or across.
inline void multiply(const Product& p) {
  const Index whole = p.n / kStripWidth, rest = p.n % kStripWidth;
  if (p.batches >= whole) {
    for (Index strip = 0; strip < whole; ++strip) {
      multiply_strips<kStripVectors, false>(
          p, {p.batches, p.b + strip * p.b_strip, p.b_batch, p.c + strip * kStripWidth, p.c_batch},
          Mask{});
    }
  } else {
    for (Index batch = 0; batch < p.batches; ++batch) {
      multiply_strips<kStripVectors, false>(
          p, {whole, p.b + batch * p.b_batch, p.b_strip, p.c + batch * p.c_batch, kStripWidth},
          Mask{});
    }
  }
  if (rest == 0) return;
  multiply_narrow<kStripVectors>(
      rest, p, {p.batches, p.b + whole * p.b_strip, p.b_batch, p.c + p.n - rest, p.c_batch});
}

inline void pack(const double* source, Index stride, Index rows, Index cols, double* strips) {
  for (Index row = 0; row < rows; ++row, source += stride) {
    double* to = strips + row * kStripWidth;
    Index col = 0;
    for (; col + kStripWidth <= cols; col += kStripWidth) {
      FPDE_UNROLL for (Index j = 0; j < kStripWidth; j += kLanes) {
        store(to + col * rows + j, load(source + col + j));
      }
    }
    for (Index j = 0; col + j < cols; j += kLanes) {
      const double* from = source + col + j;
      const Index left = cols - col - j;
      store(to + col * rows + j, left < kLanes ? load(from, first_lanes(left)) : load(from));
    }
  }
}

inline void copy_rows(const double* from, Index from_row, double* to, Index to_row, Index rows,
                      Index cols, bool pad) {
  const Index whole = cols / kLanes * kLanes;
  const Mask mask = first_lanes(cols - whole);
  for (Index row = 0; row < rows; ++row, from += from_row, to += to_row) {
    for (Index j = 0; j < whole; j += kLanes) store(to + j, load(from + j));
    for (Index j = whole; pad && j < to_row; j += kLanes) store(to + j, Vector{});
    if (whole < cols) store(to + whole, load(from + whole, mask), mask);
  }
}

}  // namespace
}  // namespace fpde
