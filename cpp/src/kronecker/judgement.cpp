#include "kronecker/judgement.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>

namespace fpde {
namespace {

/// Lower than the promise, because a few probes can underestimate.
constexpr double kWantedError = 1e-14;
/// On a graded mesh |K| |u| dwarfs |f|, so a backward error of 1e-20 can hide an error of 1e-5.
/// The error there is within a few hundred times |f - K u| / |f|.
constexpr double kSmallResidual = 1e-11;
constexpr int kMostRefinements = 6;
/// Bounds on |f - K u| / |f| after a stable solve, which is about epsilon times the condition.
constexpr double kIllConditioned = 1e-5, kSingular = 1e-2;
/// Refinement leaves a residual this much smaller than such a solve does, for the same error.
constexpr double kRefinedResidual = 10;
/// A correction is one random sample of the error that rounding leaves, and may be this far below.
constexpr double kCorrectionMargin = 100;

struct Measures {
  double backward_error, residual;
  /// The last correction over the solution.
  double change;
};

std::string scientific(double value, int decimals) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(decimals);
  text << std::scientific << value;
  return text.str();
}

std::string warning(double backward_error, double unexplained, const std::string& remedy) {
  if (backward_error > kPromisedError) {
    return "the solve reached a backward error of " + scientific(backward_error, 1) + ", not " +
           scientific(kPromisedError, 0) +
           "; if it ran in place, solve into another array so that it can be refined, and "
           "otherwise look for a nearly singular mass matrix";
  }
  if (unexplained > kIllConditioned) {
    return "the system is nearly singular: its solution leaves " + scientific(unexplained, 0) +
           " of the right-hand side unexplained; " + remedy;
  }
  return {};
}

}  // namespace

Verdict refine_and_judge(const Probes& probes, const Expectations& expected, const Sums& load,
                         const Attempt& attempt) {
  const double wanted_residual = expected.small_residual ? kSmallResidual : kIllConditioned;
  constexpr double kUnknown = std::numeric_limits<double>::infinity();
  const auto measure = [&](double correction_squares) -> Measures {
    const Sums solution = attempt.probe(Probed::kSolution);
    double residual = probes.relative_residual(load, solution);
    if (residual > kIllConditioned) {  // perhaps only because some rows are far larger than others
      residual = probes.equilibrated_residual(load, attempt.probe(Probed::kEquilibratedSolution));
    }
    return {probes.backward_error(load, solution), residual,
            std::sqrt(correction_squares / solution.back())};
  };
  Measures now = measure(kUnknown), before{kUnknown, kUnknown, kUnknown};
  const auto falls = [&](double Measures::* measured) {
    return now.*measured <= before.*measured / 2;
  };
  const auto is_worth_a_step = [&] {
    return (now.backward_error > kWantedError && falls(&Measures::backward_error)) ||
           (now.residual > wanted_residual && falls(&Measures::residual)) ||
           (now.residual > kIllConditioned && falls(&Measures::change));
  };
  for (int step = 0; attempt.correct && step < kMostRefinements && is_worth_a_step(); ++step) {
    before = now;
    now = measure(attempt.correct());
  }
  // Rounding alone leaves a large residual where huge terms cancel. If that moves the solution
  // little, the system is badly scaled but not singular.
  double unexplained = expected.may_grow ? 0 : now.residual;
  if (now.change < kUnknown) {
    unexplained = std::min(kRefinedResidual * unexplained, kCorrectionMargin * now.change);
  }
  if (unexplained > kSingular || !std::isfinite(now.backward_error)) {
    throw SingularError(
        "the system is singular to working precision: no solution reproduces the right-hand "
        "side; " +
        expected.remedy);
  }
  return {now.backward_error, now.residual,
          warning(now.backward_error, unexplained, expected.remedy)};
}

bool is_in_range(const Sums& load) {
  constexpr double kLeastSquares = 1e-280, kMostSquares = 1e280;
  return load.back() > kLeastSquares && load.back() < kMostSquares;
}

}  // namespace fpde
