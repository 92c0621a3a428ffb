// The inner loops, compiled once for each instruction level and reached through a table.
#pragma once

#include <cstdint>

namespace fpde {

using Index = std::int64_t;

enum class Update : unsigned char { kAssign, kAdd, kSubtract };

/// C (m x n) = A (m x k) B (k x n). Entries of A are broadcast; rows of B and C are contiguous.
///
/// Every entry is summed in the same order wherever it lies in a tile, so results do not depend on
/// how rows and columns are shared among threads.
struct Product {
  Index m = 0, n = 0, k = 0;
  /// With R = Kernels::tile_rows, A[i, l] = a[i / R * a_panel + i % R * a_row + l * a_col].
  const double* a = nullptr;
  Index a_panel = 0, a_row = 0, a_col = 0;
  /// With W = Kernels::tile_cols, B[l, j] = b[j / W * b_strip + l * b_row + j % W].
  const double* b = nullptr;
  Index b_strip = 0, b_row = 0;
  double* c = nullptr;
  Index c_row = 0;
  Update update = Update::kAssign;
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
  /// Whether a real pair x may be treated as the one complex number P x, on which B is `first`.
  bool folds = false;
  /// P and its inverse, row-major.
  double fold[4]{}, unfold[4]{};  // NOLINT(*-avoid-c-arrays): no library code in the kernels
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

struct Kernels {
  const char* name;
  /// Doubles in a vector, and the shape of the block of C that is kept in registers.
  Index lanes, tile_rows, tile_cols;

  void (*multiply)(const Product& product);
  /// Copies `rows` x `cols` entries into strips of `tile_cols` columns. If `complex`, the columns
  /// are (real, imaginary) pairs, and each row is followed by itself times i.
  void (*pack)(const double* source, Index stride, Index rows, Index cols, bool complex,
               double* strips);
  double (*sum_of_squares)(const double* values, Index count);
  /// Solves (T_0 (+) T_1 (+) ... + shift) y = box in place. `spare` is as large as the box.
  void (*solve_box)(const BoxAxis* axes, Index count, double shift, double* box, double* spare);
};

/// The best table that the CPU and FPDE_ISA allow.
const Kernels& kernels();

const Kernels& baseline_kernels();
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();
const Kernels& neon_kernels();

}  // namespace fpde
