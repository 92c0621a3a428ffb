// Convolutions with sums of exponentials, element by element in time.
#pragma once

#include <complex>
#include <type_traits>
#include <vector>

#include "runtime/buffer.hpp"

namespace fpde {

/// The kernel of input c is Re sum over k of weights[c][k] exp(-rates[k] t). The real parts of the
/// rates rise, and an input with no weights takes no part.
template <class Scalar>
struct Kernel {
  std::vector<Scalar> rates;
  std::vector<std::vector<Scalar>> weights;
};

/// What the inputs on earlier elements add to the sum of their convolutions on the next.
///
/// Functions are rows of coefficients of an element's orthonormal Legendre polynomials, with
/// `columns` independent entries each. Only the rates that outlive the last element keep a state.
/// The faster ones see that element alone, and sum to one small matrix.
template <class Scalar>
class History {
 public:
  /// Inputs have `extra_rows` more rows than the element has polynomials.
  History(const Kernel<Scalar>& kernel, Index columns, Index extra_rows);

  /// Adds to the `count` rows of `load` for a next element of this width.
  void add_load(double width, Index count, double* load);
  /// Takes in the inputs on the element last given to `add_load`.
  void absorb(const std::vector<const double*>& inputs);

 private:
  /// The doubles in a Scalar. Each rate has this many rows of state.
  static constexpr Index kParts = std::is_same_v<Scalar, double> ? 1 : 2;

  struct Element {
    double width = 0;
    Index rows = 0;
    /// How many rates outlive it, and how many have moments.
    Index lasting = 0, rates = 0;
    /// [rate][degree]: the integral of L(t) exp(-rate (upper edge - t)), over sqrt(width).
    std::vector<Scalar> moments;
  };

  [[nodiscard]] Index rates_below(double limit) const;
  void find_moments(Element& element, Index rates) const;
  void find_sources(const Element& element, Index first, Index last);
  void add_sources(Index first, Index last);

  std::vector<Scalar> rates_;
  /// The inputs that take part, and their weights.
  std::vector<Index> used_;
  std::vector<std::vector<Scalar>> weights_;
  Index columns_, extra_rows_;
  Element last_, next_;
  /// For each lasting rate, the inputs so far, weighted and decayed to the last upper edge.
  std::vector<double> states_, last_inputs_;
  /// [row of state][row of last_inputs_]: what the last element adds to the state.
  std::vector<double> sources_;
  std::vector<double> tests_, neighbour_;
};

extern template class History<double>;
extern template class History<std::complex<double>>;

}  // namespace fpde
