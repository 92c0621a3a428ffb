// Fails if the parent project's -ffast-math has reached the library. It reads channel.plan.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <fpde/fpde.hpp>

namespace {

// This file is compiled with -ffast-math itself, so it makes such numbers from their bits.
constexpr std::uint64_t kNan = 0x7FF8000000000000, kInfinity = 0x7FF0000000000000, kTiny = 2;

template <class Call>
void require_refusal(const char* what, const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
    return;
  }
  throw std::runtime_error(std::string(what) + " that is not finite was accepted");
}

}  // namespace

int main() try {
  const auto solver = fpde::Solver::load("channel.plan");
  for (const std::uint64_t bits : {kNan, kInfinity}) {
    std::vector<double> source = solver.sample([](const double*) { return 1.0; }), point{1, 1};
    std::memcpy(source.data(), &bits, sizeof bits);
    std::memcpy(point.data(), &bits, sizeof bits);
    require_refusal("a source", [&] { return solver.solve({source}); });
    require_refusal("a point", [&] { return solver.solve()(point); });
    require_refusal("a form", [&] { return fpde::Plan({{1, nullptr, point.data(), nullptr}}); });
  }
  const double one = 1;
  double tiny = 0, product = 0;
  std::memcpy(&tiny, &kTiny, sizeof tiny);
  fpde::mode_products(&tiny, {1}, {{&one, 1, 1}}, &product);
  if (std::memcmp(&product, &kTiny, sizeof product) != 0) {
    throw std::runtime_error("loading the library made tiny numbers flush to 0");
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
