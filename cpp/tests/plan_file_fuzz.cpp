// Spoils a plan file in many ways, gives it a valid checksum again, and uses whatever still loads.
// It is meant for a build with sanitizers. Usage: plan_file_fuzz FILE [RANDOM_ROUNDS]
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <fpde/fpde.hpp>
#include <random>

#include "link/envelope.hpp"

namespace {

using fpde::Index;
using fpde::detail::Words;

void set_integer(Words& words, std::size_t place, Index value) {
  std::memcpy(&words[place], &value, sizeof value);
}

Index integer_at(const Words& words, std::size_t place) {
  Index value = 0;
  std::memcpy(&value, &words[place], sizeof value);
  return value;
}

void use(const fpde::Solver& solver) {
  std::vector<double> middle;
  std::vector<std::vector<double>> grid;
  for (int axis = 0; axis < solver.axes(); ++axis) {
    middle.push_back(solver.lower(axis) / 2 + solver.upper(axis) / 2);
    grid.push_back({solver.lower(axis), middle.back(), solver.upper(axis)});
  }
  const auto one = [](const double*) { return 1.0; };
  const std::vector<double> source = solver.sample(one), initial = solver.sample_space(one);
  for (const fpde::Data& data : {fpde::Data{}, fpde::Data{source, initial}}) {
    const fpde::Solution u = solver.solve(data, {1});
    static_cast<void>(u(middle) + u.mass(middle[0]) + u.grid(grid).back());
  }
}

/// False if the file, or the solve, is refused in one of the documented ways.
bool survives(Words words) {
  const std::size_t bytes = words.size() * sizeof(double);
  set_integer(words, 2, static_cast<Index>(bytes));
  set_integer(words, words.size() - 1, fpde::detail::crc32(words.data(), bytes - sizeof(double)));
  try {
    use(fpde::Solver::from_bytes(words.data(), bytes));
    return true;
  } catch (const fpde::FileError&) {
    return false;
  } catch (const fpde::SingularError&) {
    return false;
  }
}

/// Shifts one word as an integer, makes it an awkward number, or removes or repeats a few words.
void spoil(Words& words, std::size_t place, std::size_t way) {
  constexpr std::array<double, 7> kNumbers = {0, -1, 2.5, 1e7, 1e308, -1e-308, NAN};
  const auto at = words.begin() + static_cast<Index>(place);
  if (way < 3) {
    const std::array<Index, 3> steps = {1, -1, Index{1} << 22};
    set_integer(words, place, integer_at(words, place) % (Index{1} << 62) + steps[way]);
  } else if (way < 3 + kNumbers.size()) {
    words[place] = kNumbers[way - 3];
  } else if (way % 2 == 0) {
    words.erase(at);
  } else {
    words.insert(at, 0.0);
  }
}

constexpr std::size_t kWays = 12;

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) throw std::invalid_argument("usage: plan_file_fuzz FILE [RANDOM_ROUNDS]");
  const Words plan = fpde::detail::checked_file(argv[1]);
  if (!survives(plan)) throw std::runtime_error("the unspoilt file does not solve");
  Index tried = 0, solved = 0;
  const auto attempt = [&](const Words& words) {
    ++tried;
    solved += survives(words) ? 1 : 0;
  };
  for (std::size_t place = fpde::detail::kHeaderWords; place + 1 < plan.size(); ++place) {
    attempt(Words(plan.begin(), plan.begin() + static_cast<Index>(place) + 1));
    const bool is_count = std::fpclassify(plan[place]) != FP_NORMAL;
    for (std::size_t way = 0; way < kWays; ++way) {
      if (!is_count && way != place % kWays) continue;
      Words words = plan;
      spoil(words, place, way);
      attempt(words);
    }
  }
  const int rounds = argc > 2 ? std::stoi(argv[2]) : 2000;
  std::mt19937_64 random(rounds);
  for (int round = 0; round < rounds; ++round) {
    Words words = plan;
    for (int change = 0; change < 3; ++change) {
      const std::size_t place = random() % words.size();
      spoil(words, place, random() % kWays);
    }
    attempt(words);
  }
  std::printf("%s spoilt files, of which %s still solved\n", std::to_string(tried).c_str(),
              std::to_string(solved).c_str());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
