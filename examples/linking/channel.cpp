// Solves channel.plan for three strengths of a source, and prints each u at two times.
#include <cmath>
#include <cstdio>
#include <fpde/fpde.hpp>

int main() try {
  const auto solver = fpde::Solver::load("channel.plan");
  const auto initial = solver.sample_space([](const double* x) { return std::exp(-2 * x[0]); });
  const std::vector<double> times = {0.5, 2.0}, places = {0.25, 1.0, 2.5};

  for (const double strength : {1.0, 2.0, 4.0}) {
    const auto source = solver.sample([strength](const double* point) {
      const double t = point[0], x = point[1];
      return strength * t * std::exp(-x * x);
    });
    const fpde::Solution u = solver.solve({source, initial});
    const std::vector<double> values = u.grid({times, places});  // x runs fastest
    for (std::size_t i = 0; i < values.size(); i += places.size()) {
      std::printf("%.16e %.16e %.16e\n", values[i], values[i + 1], values[i + 2]);
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
