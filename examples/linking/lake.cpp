// A spill into a well-mixed lake, which drains through the channel of outlet.plan. The lake gives
// the channel its concentration c(t), and loses the flux that the channel takes in:
//
//     volume dc/dt = spill(t) - flux(t, 0),    u(t, 0) = c(t).
//
// The two are solved in turn, each over the whole span, until c stops changing.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fpde/fpde.hpp>

namespace {

constexpr int kChannel = 1;    // the axis; 0 is time
constexpr double kVolume = 4;  // km, for each unit of the channel's cross-section

double spill(double t) { return 10 * std::exp(-2 * t); }

/// The lake's own model: c at rising times, by two Gauss points in each of its short steps.
std::vector<double> lake(const std::vector<double>& times, const fpde::Field& flux) {
  constexpr int kSteps = 4;
  const double offset = 0.5 / std::sqrt(3.0);
  std::vector<double> concentrations;
  double now = 0, c = 0;
  for (const double next : times) {
    const double step = (next - now) / kSteps;
    for (int k = 0; k < kSteps; ++k) {
      for (const double share : {0.5 - offset, 0.5 + offset}) {
        const double t = now + (k + share) * step;
        c += step / 2 * (spill(t) - flux({t, 0.0})) / kVolume;
      }
    }
    concentrations.push_back(c);
    now = next;
  }
  return concentrations;
}

fpde::Solution coupled(const fpde::Solver& channel) {
  constexpr int kMostTurns = 100;
  constexpr double kSettled = 1e-10;
  const std::vector<double> times = channel.nodes(0);
  std::vector<double> c(times.size(), 0.0);
  for (int turn = 0; turn < kMostTurns; ++turn) {
    fpde::Data data;
    data.ends = {{kChannel, fpde::Side::kLower, c}};
    fpde::Solution u = channel.solve(data);
    if (!u.warning().empty()) throw std::runtime_error(u.warning());
    const std::vector<double> next = lake(times, u.flux(kChannel));
    const auto is_close = [](double a, double b) { return std::abs(a - b) < kSettled; };
    if (std::equal(c.begin(), c.end(), next.begin(), is_close)) return u;
    c = next;
  }
  throw std::runtime_error("the lake and the channel did not come to agree");
}

}  // namespace

int main() try {
  const fpde::Solution u = coupled(fpde::Solver::load("outlet.plan"));
  std::printf("# day, the lake's concentration, the flux out of it, the flux 2 km down\n");
  const fpde::Field flux = u.flux(kChannel);
  for (const double t : {0.5, 1.0, 2.0, 4.0, 6.0}) {
    std::printf("%3.1f %12.9f %12.9f %12.9f\n", t, u({t, 0.0}), flux({t, 0.0}), flux({t, 2.0}));
  }
  u.save("outlet.fpde");  // for fpde.load("outlet.fpde").plot()
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
