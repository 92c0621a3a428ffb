// Combinations of the rows of a matrix, by the kernels.
#pragma once

#include "kernels/kernels.hpp"
#include "runtime/blas.hpp"

namespace fpde::detail {

/// Each of the `count` rows of `sums`, of `length` entries, is updated by a combination of the
/// `depth` rows of `terms`, with a row of `factors`.
inline void combine_rows(Rows<double*> sums, Update update, Rows<const double*> factors,
                         Rows<const double*> terms, Index depth, Index length, Index count = 1) {
  if (depth == 0 || length == 0) return;
  const Kernels& table = kernels();
  Product product;
  product.m = count;
  product.n = length;
  product.k = depth;
  product.a = factors.data;
  product.a_row = factors.stride;
  product.a_col = 1;
  product.b = terms.data;
  product.b_strip = table.strip_width;
  product.b_row = terms.stride;
  product.c = sums.data;
  product.c_row = sums.stride;
  product.update = update;
  table.multiply(product);
}

}  // namespace fpde::detail
