// The inner loops, compiled once for each instruction level and reached through a table.
#pragma once

#include <cstdint>

namespace fpde {

using Index = std::int64_t;

enum class Update : unsigned char { kAssign, kAdd, kSubtract };

/// Memory that the next tile of work will touch. Products fetch it a cache line at a time as they
/// run, so that transfers overlap with arithmetic.
struct Lookahead {
  /// `rows` rows of `lines` cache lines each, `pitch` doubles apart.
  struct Region {
    const double* data;
    Index rows, pitch, lines;
  };
  static constexpr int kMostRegions = 8;
  Region regions[kMostRegions];
  int count = 0;
  /// The next line to fetch in the rows at the top of the last region.
  Index line = 0;
  /// One register tile in `period` fetches, and the next is `wait` tiles away. All at once, the
  /// requests would only queue for memory and hold up the arithmetic.
  Index period = 1, wait = 0;
};

/// C (m x n) = A (m x k) B (k x n), for each of a batch of B and C. Entries of A are broadcast;
/// rows of B and C are contiguous. All strides count doubles.
///
/// Every entry is summed in the same order wherever it lies in a tile, so results do not depend on
/// how rows and columns are shared among threads.
struct Product {
  /// If `complex`, entries are (real, imaginary) pairs, and n counts doubles.
  Index m = 0, n = 0, k = 0;
  const double* a = nullptr;
  Index a_row = 0, a_col = 0;
  /// With W = Kernels::strip_width, B[l, j] = b[j / W * b_strip + l * b_row + j % W].
  const double* b = nullptr;
  Index b_strip = 0, b_row = 0;
  double* c = nullptr;
  Index c_row = 0;
  Update update = Update::kAssign;
  bool complex = false;
  Index batches = 1, b_batch = 0, c_batch = 0;
  Lookahead* lookahead = nullptr;
};

struct Complex {
  double re, im;
};

/// A 1 x 1 or 2 x 2 block B on the diagonal of a quasi-triangular matrix.
struct Block {
  Index start = 0, size = 1;
  /// The complex Schur form: Q^H B Q = [first, coupling; 0, second], Q = [q0, -conj q1; q1, conj
  /// q0].
  Complex first{}, second{}, coupling{}, q0{}, q1{};
  /// B itself, row-major, if it is 2 x 2.
  double entries[4]{};
  /// Whether a real pair x may be treated as the one complex number P x, on which B is `first`.
  bool folds = false;
  /// P and its inverse, row-major.
  double fold[4]{}, unfold[4]{};
};

/// The diagonal blocks of one axis that a box of the tensor covers.
struct BoxAxis {
  const Block* begin;
  const Block* end;
  /// The whole quasi-triangular matrix, row-major.
  const double* form;
  Index form_size;
  /// Whether it has entries outside its diagonal blocks.
  bool coupled;
  /// The distance between neighbours along this axis in the box; whole cache lines but for the
  /// last.
  Index stride;
};

/// The most entries that a box may have along its last axis.
constexpr Index kWidestBox = 16;

/// A box's part of the last axis's form, laid out so that vectors run along that axis.
struct LastAxis {
  Index size;
  /// Whether there are any 2 x 2 blocks.
  bool paired;
  /// For each row: the eigenvalues of its block (a 1 x 1 block has its own twice), the other
  /// diagonal entry of the block, and the row's own entries beside the diagonal. Rows
  /// beyond `size` repeat the last eigenvalues, so that nothing divides by zero.
  double first_re[kWidestBox], first_im[kWidestBox], second_re[kWidestBox], second_im[kWidestBox];
  double opposite[kWidestBox], left[kWidestBox], right[kWidestBox];
  /// above[j][i] = T[i, j] above the diagonal blocks, and zero elsewhere.
  double above[kWidestBox][kWidestBox];
};

/// Four sets of `rows` runs of `length`: the real and imaginary parts of slices p and q.
struct Butterfly {
  double *p_re, *p_im, *q_re, *q_im;
  Index rows, stride, length;
};

/// Independent systems (T + shift + shifts[lane]) y = x, one in each column of x.
struct Fibres {
  /// The rows to solve. Later rows have been subtracted already.
  BoxAxis axis;
  /// Rows start on cache lines, and are padded to whole ones. Real systems have no `im`.
  double *re, *im;
  Index lanes;
  const double *shifts_re, *shifts_im;
  Complex shift;
};

/// Rates are judged in groups of this many, which is a multiple of every level's lanes.
constexpr Index kRateGroup = 8;
/// So many terms of the series of exp(w) reach rounding for |w| <= 1.
constexpr int kSeriesTerms = 19;

/// With w = rate * width: to = exp(w) from + series(w), or for |w| > 1 the same written as
/// exp(w) (from + before(1 / w)) - after(1 / w). Complex arrays are `count` real parts, then as
/// many imaginary ones.
struct Relaxation {
  Index count;
  const double *rates, *inverses;
  /// For each group of rates, the largest size and the largest real part.
  const double *largest, *rightmost;
  double width;
  const double *inverse_factorials, *series;  // kSeriesTerms of each
  const double *before, *after;               // `orders` of each
  Index orders;
  const double* from;
  double* to;
};

/// A complex matrix in each lane: an entry is the lanes' real parts, then their imaginary ones.
struct SkylineFactors {
  Index size;
  /// Row i of L starts at column firsts[i], and is stored from entry starts[i]. Column i of U is as
  /// long, and starts[size] further on. The diagonal comes last, and is inverted in the factors.
  const Index *firsts, *starts;
  double* entries;
};

/// A sparse matrix. Row i has the entries from starts[i] up to starts[i + 1].
struct CompressedRows {
  Index count;
  const Index *starts, *columns;
  const double* entries;
};

struct Kernels {
  const char* name;
  /// The doubles in a vector.
  Index lanes;
  /// The columns of C that are kept in registers. It divides kStripUnit.
  Index strip_width;
  /// The operations in one turn of a full register tile, in which one line can be fetched ahead.
  Index flops_per_turn;
  /// BLAS is the faster from this many rows and columns on, or half as many complex ones.
  Index blas_size;

  void (*multiply)(const Product& product);
  /// Copies `rows` x `cols` entries into strips of `strip_width` columns.
  void (*pack)(const double* source, Index stride, Index rows, Index cols, double* strips);
  /// Copies `rows` runs of `cols` entries. If `pad`, zeros follow each up to the next.
  void (*copy_rows)(const double* from, Index from_row, double* to, Index to_row, Index rows,
                    Index cols, bool pad);
  /// Solves (T_0 (+) T_1 (+) ... + shift) y = box in place. `spare` is as large as the box.
  void (*solve_box)(const BoxAxis* axes, Index count, const LastAxis& last, double shift,
                    double* box, double* spare);
  /// (p, q) <- (p + i q, p - i q), or the inverse of that.
  void (*butterfly)(const Butterfly& slices, bool inverse);
  void (*solve_fibres)(const Fibres& fibres);
  void (*relax)(const Relaxation& step);
  /// to = base + factor x, where no `base` stands for 0.
  void (*combine)(const double* base, double factor, const double* x, Index count, double* to);
  void (*divide)(const double* x, const double* scales, Index count, double* to);
  double (*dot)(const double* a, const double* b, Index count);
  /// The largest size of x, over its `scales` if there are any. NaN unless all are finite.
  double (*peak)(const double* x, const double* scales, Index count);
  /// y = matrix x, where x and y have rows of this width.
  void (*combine_rows)(const CompressedRows& matrix, const double* x, Index width, double* y);
  void (*factorise_skyline)(const SkylineFactors& matrix);
  /// Solves in place, for an entry of `x` in each row.
  void (*substitute_skyline)(const SkylineFactors& matrix, double* x);
};

constexpr Index kStripUnit = 32;
/// The blas_size of a level that never uses BLAS.
constexpr Index kNoBlas = INT64_MAX;

/// The best table that the CPU and FPDE_ISA allow.
const Kernels& kernels();
/// The narrowest allowed table that has so many lanes, or else the best.
const Kernels& kernels_for(Index lanes);

const Kernels& baseline_kernels();
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();
const Kernels& neon_kernels();

}  // namespace fpde
