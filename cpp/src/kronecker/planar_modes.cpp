#include "kronecker/planar_modes.hpp"

#include <algorithm>

namespace fpde {

PlanarModes::PlanarModes(const std::vector<Form>& forms) {
  for (const Form& form : forms) {
    std::vector<Index>& order = orders_.emplace_back();
    std::vector<Complex> values;
    const auto append = [&](Index block_size, Index member) {
      for (const Block& block : form.blocks) {
        if (block.size != block_size) continue;
        const Complex value = eigenvalue(block);
        order.push_back(block.start + member);
        values.push_back({value.re, member == 0 ? value.im : -value.im});
      }
    };
    append(2, 0);
    pairs_.push_back(count_of(order));
    append(2, 1);
    append(1, 0);
    shape_.push_back(form.size);

    std::vector<double> sums_re, sums_im;
    for (Index i = 0; i < count_of(sums_re_); ++i) {
      for (const Complex value : values) {
        sums_re.push_back(sums_re_[i] + value.re);
        sums_im.push_back(sums_im_[i] + value.im);
      }
    }
    sums_re_ = std::move(sums_re);
    sums_im_ = std::move(sums_im);
  }
  // Whole vectors are read at the end of a run.
  sums_re_.insert(sums_re_.end(), kLine, sums_re_.back());
  sums_im_.insert(sums_im_.end(), kLine, sums_im_.back());
  find_runs(0, 0);
}

void PlanarModes::find_runs(Index axis, Index offset) {
  const Index axes = count_of(shape_);
  const Index slice = volume(shape_, axis + 1, axes), pairs = pairs_[axis];
  if (pairs > 0) runs_.push_back({offset, offset + pairs * slice, pairs * slice, axis});
  if (std::any_of(pairs_.begin() + axis + 1, pairs_.end(), [](Index count) { return count > 0; })) {
    for (Index i = 2 * pairs; i < shape_[axis]; ++i) find_runs(axis + 1, offset + i * slice);
  } else if (2 * pairs < shape_[axis]) {
    runs_.push_back({offset + 2 * pairs * slice, kReal, (shape_[axis] - 2 * pairs) * slice, axis});
  }
}

Matrix PlanarModes::reordered(Index axis, const Matrix& matrix, bool rows,
                              std::vector<double>& storage) const {
  if (pairs_[axis] == 0) return matrix;
  const Index n = shape_[axis];
  storage.resize(n * n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      const Index row = rows ? orders_[axis][i] : i, col = rows ? j : orders_[axis][j];
      const double identity = row == col ? 1 : 0;
      storage[i * n + j] = matrix.data == nullptr ? identity : matrix.data[row * n + col];
    }
  }
  return {storage.data(), n, n, false, matrix.blas};
}

void PlanarModes::butterflies(double* blocks, Index count, bool inverse) const {
  const Index axes = count_of(shape_), block_size = size();
  for (double* block = blocks; block != blocks + count * block_size; block += block_size) {
    for (const Run& run : runs_) {
      if (run.im == kReal) continue;
      double *re = block + run.re, *im = block + run.im;
      Index slice = 1;
      for (Index axis = axes - 1; axis > run.axis; slice *= shape_[axis--]) {
        const Index half = pairs_[axis] * slice, stride = shape_[axis] * slice;
        if (half == 0) continue;
        kernels().butterfly({re, im, re + half, im + half, run.length / stride, stride, half},
                            inverse);
      }
    }
  }
}

}  // namespace fpde
