#include "kronecker/form.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

namespace fpde {
namespace {

using Number = std::complex<double>;

Complex plain(Number z) { return {z.real(), z.imag()}; }

/// Analyses the block [a, b; c, d], where c is not zero.
Block pair_block(Index start, double a, double b, double c, double d) {
  // The eigenvalues are d + offset and a - offset, with the root that does not cancel.
  const double half = (a - d) / 2;
  const Number root = std::sqrt(Number(half * half + b * c));
  const Number offset = half + (half < 0 && root.imag() == 0 ? -root : root);
  const Number first = d + offset;
  const Number second = offset == 0.0 ? Number(d) : d - b * c / offset;
  // (offset, c) is the eigenvector of `first`.
  const double length = std::hypot(std::abs(offset), c);
  const Number q0 = offset / length;
  const double q1 = c / length;
  const Number coupling =
      std::conj(q0) * (b * std::conj(q0) - a * q1) + q1 * (d * std::conj(q0) - c * q1);
  Block block{start,           2,         plain(first), plain(second),
              plain(coupling), plain(q0), {q1, 0},      {a, b, c, d}};

  // Folding multiplies rounding errors by the condition of P, about max(|b|, |c|) / Im(first).
  constexpr double kWorstFold = 16;
  const double imaginary = root.imag();
  block.folds = imaginary * kWorstFold > std::max(std::abs(b), std::abs(c));
  if (block.folds) {  // The rows of P are the parts of the left eigenvector (offset / b, 1).
    const double re = half / b, im = imaginary / b;
    block.fold[0] = re, block.fold[1] = 1, block.fold[2] = im;
    block.unfold[1] = 1 / im, block.unfold[2] = 1, block.unfold[3] = -re / im;
  }
  return block;
}

/// A sum of eigenvalues, and how far from it the true sum may lie.
struct Disc {
  Number centre;
  double radius;
};

// A sum that keeps under two digits of its terms' precision counts as zero.
constexpr double kCancellation = 32 * std::numeric_limits<double>::epsilon();

std::vector<Disc> eigenvalues(const Form& form, const std::vector<double>& rounding) {
  std::vector<Disc> discs;
  for (const Block& block : form.blocks) {
    const double moved = std::max(rounding[block.start], rounding[block.start + block.size - 1]);
    for (Index i = 0; i < block.size; ++i) {
      const Complex value = i == 0 ? block.first : block.second;
      discs.push_back(
          {{value.re, value.im}, moved + kCancellation * std::hypot(value.re, value.im)});
    }
  }
  return discs;
}

std::vector<Disc> all_sums(const std::vector<Disc>& left, const std::vector<Disc>& right) {
  std::vector<Disc> sums;
  sums.reserve(left.size() * right.size());
  for (const Disc& a : left) {
    for (const Disc& b : right) sums.push_back({a.centre + b.centre, a.radius + b.radius});
  }
  return sums;
}

/// Whether some disc of `wide` cancels a disc of `narrow` whose radius is no larger.
bool cancels(const std::vector<Disc>& wide, std::vector<Disc> narrow) {
  std::sort(narrow.begin(), narrow.end(),
            [](const Disc& a, const Disc& b) { return a.centre.real() < b.centre.real(); });
  for (const Disc& a : wide) {
    const double low = -a.centre.real() - 2 * a.radius, high = -a.centre.real() + 2 * a.radius;
    auto b = std::partition_point(narrow.begin(), narrow.end(),
                                  [&](const Disc& disc) { return disc.centre.real() < low; });
    for (; b != narrow.end() && b->centre.real() <= high; ++b) {
      if (std::abs(a.centre + b->centre) <= a.radius + b->radius) return true;
    }
  }
  return false;
}

}  // namespace

Form::Form(const double* matrix, Index size, double scale)
    : size(size), entries(matrix, matrix + size * size) {
  for (double& entry : entries) entry *= scale;
  const auto nonzero = [](double entry) { return entry != 0; };
  for (Index start = 0; start < size; start += blocks.back().size) {
    if (start + 1 < size && at(start + 1, start) != 0) {
      blocks.push_back(pair_block(start, at(start, start), at(start, start + 1),
                                  at(start + 1, start), at(start + 1, start + 1)));
    } else {
      blocks.push_back({start, 1, {at(start, start), 0}});
    }
    const Index end = start + blocks.back().size;
    for (Index row = start; row < end; ++row) {
      const double* entry = &entries[row * size];
      if (std::any_of(entry, entry + start, nonzero)) {
        throw std::invalid_argument(
            "a form must be upper triangular, but for 2 x 2 blocks on its diagonal");
      }
      coupled = coupled || std::any_of(entry + end, entry + size, nonzero);
    }
  }
}

bool Form::is_diagonalised() const {
  return !coupled && std::all_of(blocks.begin(), blocks.end(), [](const Block& block) {
    return block.entries[0] == block.entries[3] && block.entries[1] == -block.entries[2];
  });
}

// Meets in the middle: two lists of about sqrt(N) partial sums stand for all N sums.
void require_nonsingular(const std::vector<Form>& forms,
                         const std::vector<std::vector<double>>& rounding, double shift) {
  std::vector<Disc> left{{shift, kCancellation * std::abs(shift)}}, right{{0, 0}};
  for (Index axis = 0; axis < count_of(forms); ++axis) {
    std::vector<Disc>& shorter = left.size() <= right.size() ? left : right;
    shorter = all_sums(shorter, eigenvalues(forms[axis], rounding[axis]));
  }
  if (cancels(left, right) || cancels(right, left)) {
    throw SingularError(
        "the system is singular: the shift and one eigenvalue from each axis sum to zero, to "
        "within rounding; change the shift or one of the pencils");
  }
}

}  // namespace fpde
