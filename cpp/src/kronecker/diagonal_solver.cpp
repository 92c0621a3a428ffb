#include "kronecker/diagonal_solver.hpp"

#include <algorithm>
#include <functional>

namespace fpde {
namespace {

Index size_of(const std::vector<Form>& forms, Index first, Index last) {
  Index size = 1;
  for (Index axis = first; axis < last; ++axis) size *= forms[axis].size;
  return size;
}

}  // namespace

/// A piece of the trailing modes, at one diagonal block of each middle axis. That makes 2^p windows
/// on the tensor, where p counts the piece if it is complex, and the blocks that are 2 x 2. Bit 0
/// of a window's number tells real parts from imaginary ones; each further bit tells p from q.
struct DiagonalSolver::Cell {
  const PlanarModes::Run* piece;
  std::vector<Index> windows;
  /// For each pair of windows, or for the only one: the shift plus the middle axes' eigenvalues.
  std::vector<Complex> shifts;
};

bool DiagonalSolver::suits(const std::vector<Form>& forms) {
  return size_of(forms, 1, count_of(forms)) >= kLine &&
         std::all_of(forms.begin() + 1, forms.end(), std::mem_fn(&Form::is_diagonalised));
}

DiagonalSolver::DiagonalSolver(const std::vector<Matrix>& to_modal, std::vector<Form> forms,
                               const std::vector<Matrix>& from_modal, double shift)
    : forms_(std::move(forms)),
      shift_(shift),
      trailing_(trailing_group(to_modal, 1)),
      modes_({forms_.begin() + trailing_, forms_.end()}),
      inner_(size_of(forms_, 1, count_of(forms_))),
      to_modal_(prepare(to_modal, true)),
      from_modal_(prepare(from_modal, false)) {
  cut_runs();
}

DiagonalSolver::Transforms DiagonalSolver::prepare(std::vector<Matrix> matrices,
                                                   bool to_modal) const {
  std::vector<Matrix> trailing(matrices.begin() + trailing_, matrices.end());
  std::vector<std::vector<double>> storage(trailing.size());
  for (Index axis = 0; axis < count_of(trailing); ++axis) {
    trailing[axis] = modes_.reordered(axis, trailing[axis], to_modal, storage[axis]);
  }
  const Matrix first = matrices[0];
  matrices[0].data = nullptr;
  matrices.resize(trailing_);
  return {Group({first}, inner_), Sweep(matrices, modes_.size()),
          Pass(trailing, size_of(forms_, 0, trailing_), 1)};
}

void DiagonalSolver::cut_runs() {
  constexpr Index kTile = 4096, kNarrowest = 64;
  const Index widest = round_up(std::max(kTile / forms_[0].size, kNarrowest), kStripUnit);
  for (const PlanarModes::Run& run : modes_.runs()) {
    for (Index done = 0; done < run.length; done += widest) {
      const Index im = run.im == PlanarModes::kReal ? run.im : run.im + done;
      pieces_.push_back({run.re + done, im, std::min(widest, run.length - done), run.axis});
    }
  }
}

DiagonalSolver::Cell DiagonalSolver::cell(Index tile) const {
  const PlanarModes::Run& piece = pieces_[tile % count_of(pieces_)];
  Cell cell{&piece, {piece.re}, {{shift_, 0}}};
  if (piece.im != PlanarModes::kReal) cell.windows.push_back(piece.im);
  Index rest = tile / count_of(pieces_), stride = modes_.size();
  for (Index axis = trailing_ - 1; axis > 0; stride *= forms_[axis--].size) {
    const std::vector<Block>& blocks = forms_[axis].blocks;
    const Block& block = blocks[rest % count_of(blocks)];
    rest /= count_of(blocks);
    const Complex value = eigenvalue(block);
    const Index windows = count_of(cell.windows);
    for (Index& window : cell.windows) window += block.start * stride;
    for (Index i = 0; block.size == 2 && i < windows; ++i) {
      cell.windows.push_back(cell.windows[i] + stride);
    }
    for (Index i = 0, known = count_of(cell.shifts); i < known; ++i) {
      const Complex shift = cell.shifts[i];
      cell.shifts[i] = {shift.re + value.re, shift.im + value.im};
      if (block.size == 2 && windows > 1) {
        cell.shifts.push_back({shift.re + value.re, shift.im - value.im});
      }
    }
  }
  return cell;
}

void DiagonalSolver::solve(const double* f, double* u, const Execution& execution) const {
  const auto separate = [&](double* data, Index count) { modes_.butterflies(data, count, false); };
  const auto combine = [&](double* data, Index count) { modes_.butterflies(data, count, true); };
  to_modal_.trailing.run(f, u, execution, nullptr, separate);
  to_modal_.middle.apply(u, u, execution);

  const Index n = forms_[0].size;
  Index tiles = count_of(pieces_);
  for (Index axis = 1; axis < trailing_; ++axis) tiles *= count_of(forms_[axis].blocks);
  const auto flops = static_cast<double>(5 * n + 32) * static_cast<double>(n * inner_);
  for_each_tile(tiles, flops, execution, [&](Index tile, bool more) {
    Lookahead lookahead;
    if (more) {
      const Cell next = cell(tile + 1);
      for (const Index window : next.windows) {
        look_ahead(lookahead, {u + window, inner_}, n, next.piece->length);
      }
    }
    solve_cell(cell(tile), u, lookahead);
  });

  from_modal_.middle.apply(u, u, execution);
  from_modal_.trailing.run(u, u, execution, combine, nullptr);
}

void DiagonalSolver::solve_cell(const Cell& cell, double* values, Lookahead& lookahead) const {
  const Form& form = forms_[0];
  const Index width = cell.piece->length, pitch = padded(width), lanes = round_up(width, kLine);
  const Index windows = count_of(cell.windows), size = form.size * pitch;
  pace(lookahead, (to_modal_.first.flops() + from_modal_.first.flops()) *
                      static_cast<double>(windows * width));
  double* tile = scratch(Scratch::kTile, windows * size);
  for (Index i = 0; i < windows; ++i) {
    for (Index row = 0; width < lanes && row < form.size; ++row) {
      std::fill_n(tile + i * size + row * pitch + lanes - kLine, kLine, 0.0);
    }
    to_modal_.first.apply({values + cell.windows[i], inner_}, {tile + i * size, pitch}, 1, width,
                          &lookahead);
  }
  const auto butterflies = [&](bool inverse) {
    for (Index bit = 2; bit < windows; bit *= 2) {
      for (Index i = 0; i < windows; i += 2) {
        if ((i & bit) != 0) continue;
        double *p = tile + i * size, *q = p + bit * size;
        kernels().butterfly({p, p + size, q, q + size, form.size, pitch, lanes}, inverse);
      }
    }
  };
  butterflies(false);
  const BoxAxis axis{form.blocks.data(),  form.blocks.data() + form.blocks.size(),
                     form.entries.data(), form.size,
                     form.coupled,        pitch};
  for (Index i = 0; i < windows; i += 2) {
    double* re = tile + i * size;
    substitute(
        {axis, re, windows == 1 ? nullptr : re + size, lanes, modes_.sums_re() + cell.piece->re,
         modes_.sums_im() + cell.piece->re, cell.shifts[i / 2]},
        lookahead);
  }
  butterflies(true);
  for (Index i = 0; i < windows; ++i) {
    from_modal_.first.apply({tile + i * size, pitch}, {values + cell.windows[i], inner_}, 1, width,
                            &lookahead);
  }
}

/// From the last rows up, a band at a time: a matrix product subtracts the rows already solved.
void DiagonalSolver::substitute(Fibres fibres, Lookahead& lookahead) const {
  const Form& form = forms_[0];
  constexpr Index kLargestWhole = 16, kBand = 12;
  const Index band = form.coupled && form.size > kLargestWhole ? kBand : form.size;
  const Index pitch = fibres.axis.stride;
  const Block* const first = fibres.axis.begin;
  for (Index end = form.size; end > 0; fibres.axis.end = fibres.axis.begin) {
    fibres.axis.begin = std::partition_point(
        first, fibres.axis.end, [&](const Block& block) { return block.start < end - band; });
    const Index begin = fibres.axis.begin->start;
    for (double* part : {fibres.re, fibres.im}) {
      if (part == nullptr || end == form.size) continue;
      Product product = plain_product(end - begin, fibres.lanes, form.size - end,
                                      &form.entries[begin * form.size + end], form.size,
                                      part + end * pitch, pitch, part + begin * pitch, pitch);
      product.update = Update::kSubtract;
      product.lookahead = &lookahead;
      multiply(product);
    }
    kernels().solve_fibres(fibres);
    end = begin;
  }
}

}  // namespace fpde
