// The core against naive loops. Usage: core_tests TEST, with FPDE_ISA naming the level to run.
// `core_tests level` prints the level that is chosen.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <fpde/fpde.hpp>
#include <map>
#include <thread>

#include "address_space.hpp"
#include "products/contraction.hpp"
#include "products/group.hpp"
#include "reference.hpp"

namespace {

using reference::along;
using reference::Index;
using reference::name;
using reference::random;
using reference::Reals;
using reference::require;
using reference::require_close;
using reference::require_throws;
using reference::Shape;
using reference::volume;

constexpr Index kLargestSize = 70;
/// What CTest takes for a skipped test.
constexpr int kSkipped = 77;

/// Size n on each axis in turn, beside sizes that change with it; then on two at once.
std::vector<Shape> shapes_with(Index n) {
  const Index a = 1 + n % 5, b = 2 + n % 7;
  return {{n}, {n, a, b}, {a, n, b}, {b, a, n}, {2, 3, n, a}, {n, kLargestSize + 1 - n}};
}

/// A row count of 0 skips the axis.
template <class Scalar>
void check_products(const Shape& shape, const Shape& rows, const fpde::Blas& blas = {}) {
  std::vector<Scalar> x = random<Scalar>(volume(shape)), expected = x;
  std::vector<std::vector<Scalar>> matrices(shape.size());
  std::vector<fpde::MatrixView<Scalar>> views(shape.size());
  Shape result = shape;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (rows[axis] == 0) continue;
    matrices[axis] = random<Scalar>(rows[axis] * shape[axis]);
    views[axis] = {matrices[axis].data(), rows[axis], shape[axis]};
    expected = along(expected, result, axis, matrices[axis]);
    result[axis] = rows[axis];
  }
  std::vector<Scalar> y(expected.size(), NAN);
  fpde::mode_products(x.data(), shape, views, y.data(), {1}, blas);
  require_close(y, expected, name(shape) + " to " + name(rows));
  if (result != shape) return;
  fpde::mode_products(x.data(), shape, views, x.data(), {3}, blas);
  require_close(x, expected, "in place, " + name(shape));
}

template <class Scalar>
void products() {
  for (Index n = 1; n <= kLargestSize; ++n) {
    for (const Shape& shape : shapes_with(n)) {
      check_products<Scalar>(shape, shape);
      Shape rows(shape.rbegin(), shape.rend());
      rows[n % rows.size()] = n % 3 == 0 ? 0 : kLargestSize + 1 - n;
      check_products<Scalar>(shape, rows);
    }
  }
  for (const Shape& shape : {Shape{11, 13, 9, 10, 12}, Shape{403, 37}, Shape{2, 21, 301}}) {
    check_products<Scalar>(shape, shape);
  }
  // If complex, these take three real products: along the axis, across it, and in two depths.
  check_products<Scalar>({259, 65}, {0, 65});
  check_products<Scalar>({3, 67, 99}, {0, 67, 0});
  check_products<Scalar>({257, 515}, {0, 69});
  check_products<Scalar>({515, 257}, {71, 0});
}

enum class Kind : unsigned char { kDiagonal, kRotations, kTriangular };

/// Eigenvalues have real parts near 2. A triangular form has 2 x 2 blocks with real eigenvalues,
/// and with complex ones that are both close together and far apart.
Reals random_form(Index n, Kind kind) {
  const Reals noise = random(n * n);
  Reals form(n * n, 0.0);
  for (Index i = 0; i < n; ++i) {
    form[i * n + i] = 2 + noise[i * n + i] / 2;
    for (Index j = i + 1; kind == Kind::kTriangular && j < n; ++j) {
      form[i * n + j] = noise[i * n + j] / static_cast<double>(n);
    }
  }
  for (Index i = 0; kind != Kind::kDiagonal && i + 1 < n; ++i) {
    const double choice = noise[(i + 1) * n + i];
    if (choice < -0.5) continue;
    double* block = &form[i++ * (n + 1)];
    block[1] = 0.5 + choice / 4;
    block[n] = kind == Kind::kRotations ? -block[1] : -std::pow(choice, 3);
    if (kind == Kind::kRotations || choice < 0.6) block[n + 1] = block[0];
  }
  return form;
}

/// Picks the modal solution y. With reflections L and R, the load L T y has the solution R y.
void check_plan(const Shape& shape, const std::vector<Kind>& kinds, const fpde::Blas& blas = {}) {
  const auto reflection = [](Index n) {
    const Reals v = random(n);
    const double scale = 2 / std::inner_product(v.begin(), v.end(), v.begin(), 0.0);
    Reals matrix(n * n);
    for (Index i = 0; i < n * n; ++i) {
      matrix[i] = (i / n == i % n ? 1 : 0) - scale * v[i / n] * v[i % n];
    }
    return matrix;
  };
  constexpr double kShift = 0.3;
  const Reals y = random(volume(shape));
  Reals f = y, expected = y;
  for (double& value : f) value *= kShift;
  std::vector<Reals> forms, lefts(shape.size()), rights(shape.size());
  std::vector<fpde::Factor> factors;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const Index n = shape[axis];
    const Reals term = along(y, shape, axis, forms.emplace_back(random_form(n, kinds[axis])));
    std::transform(f.begin(), f.end(), term.begin(), f.begin(), std::plus<>());
    if ((volume(shape) + axis) % 7 != 0) lefts[axis] = reflection(n);
    if ((volume(shape) + axis) % 11 != 0) rights[axis] = reflection(n);
    factors.push_back({n, lefts[axis].data(), forms[axis].data(), rights[axis].data()});
  }
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    f = along(f, shape, axis, lefts[axis]);
    expected = along(expected, shape, axis, rights[axis]);
  }
  const fpde::Plan plan(factors, kShift, blas);
  Reals u(f.size(), NAN), threaded = u;
  plan.solve(f.data(), u.data(), {1});
  require_close(u, expected, name(shape));
  plan.solve(f.data(), threaded.data(), {3});
  require(threaded == u, "threads change the bits: " + name(shape));
  plan.solve(f.data());
  require_close(f, expected, "in place, " + name(shape));
}

void solves() {
  constexpr Kind kD = Kind::kDiagonal, kR = Kind::kRotations, kT = Kind::kTriangular;
  const std::vector<std::vector<Kind>> mixtures = {{kT, kD, kD, kD, kD},
                                                   {kT, kR, kR, kR, kR},
                                                   {kT, kT, kT, kT, kT},
                                                   {kR, kT, kR, kD, kT},
                                                   {kT, kR, kT, kT, kR}};
  for (const std::vector<Kind>& kinds : mixtures) {
    for (Index n = 1; n <= kLargestSize; ++n) {
      for (const Shape& shape : shapes_with(n)) check_plan(shape, kinds);
    }
    for (const Shape& shape : {Shape{7, 9, 8, 11, 10}, Shape{35, 41, 37}, Shape{101, 139}}) {
      check_plan(shape, kinds);
    }
  }
}

void contractions() {
  for (Index n = 1; n <= kLargestSize; ++n) {
    for (const Shape& shape : shapes_with(n)) {
      const Index points = 1 + n * 3 % 53;
      const Reals x = random(volume(shape));
      std::vector<Reals> bases;
      std::vector<const double*> pointers;
      for (const Index size : shape) {
        pointers.push_back(bases.emplace_back(random(points * size)).data());
      }
      Reals values(points), expected;
      fpde::contract_points(x.data(), shape, pointers, points, values.data(), {});
      for (Index point = 0; point < points; ++point) {
        Reals rest = x;
        Shape left = shape;
        for (std::size_t axis = 0; axis < shape.size(); left[axis++] = 1) {
          const double* row = pointers[axis] + point * shape[axis];
          rest = along(rest, left, axis, Reals(row, row + shape[axis]));
        }
        expected.push_back(rest[0]);
      }
      require_close(values, expected, name(shape));
    }
  }
}

/// A narrow window on a tensor of 2^35 entries, of which only the pages touched are ever real.
void wide_indices() {
  constexpr Index kPitch = (Index{1} << 31) + 3, kWidth = 37;
  const Shape shape = {3, 5, kWidth};
  double* tensor = distant_rows(15, kPitch, kWidth);
  const Reals a = random(9), b = random(25);
  for (const bool both : {false, true}) {
    Reals x = random(volume(shape));
    const Reals expected = along(along(x, shape, 0, a), shape, 1, both ? b : Reals{});
    for (Index i = 0; i < 15; ++i) std::copy_n(&x[i * kWidth], kWidth, tensor + i * kPitch);
    const fpde::Group group({{a.data(), 3, 3}, {both ? b.data() : nullptr, 5, 5}}, kPitch);
    group.apply({tensor, kPitch}, {tensor, kPitch}, 1, kWidth, nullptr);
    for (Index i = 0; i < 15; ++i) std::copy_n(tensor + i * kPitch, kWidth, &x[i * kWidth]);
    require_close(x, expected, "rows beyond 2^32");
  }

  const Reals form = random_form(64, Kind::kRotations);
  const fpde::Factor factor{64, nullptr, form.data(), nullptr};
  require(fpde::Plan(std::vector(6, factor)).size() == Index{1} << 36, "a plan's size");
  require_throws<std::invalid_argument>([&] { fpde::Plan(std::vector(11, factor)); }, "2^66");
}

/// A column-major gemm that checks its strides as BLAS does, and counts its calls.
template <class Scalar>
struct NaiveGemm {
  static inline std::atomic<int> calls{0};

  static void run(const char* transa, const char* transb, const int* m, const int* n, const int* k,
                  const double* alpha, const double* a, const int* lda, const double* b,
                  const int* ldb, const double* beta, double* c, const int* ldc) {
    const auto typed = [](const double* data) { return reinterpret_cast<const Scalar*>(data); };
    const bool transposed = *transa == 'T';
    require(*transb == 'N' && *typed(alpha) == 1.0 && *typed(beta) == 0.0, "gemm's options");
    require(*lda >= (transposed ? *k : *m) && *ldb >= *k && *ldc >= *m, "gemm's strides");
    ++calls;
    for (Index j = 0; j < *n; ++j) {
      for (Index i = 0; i < *m; ++i) {
        Scalar sum = 0;
        for (Index l = 0; l < *k; ++l) {
          sum += typed(a)[transposed ? l + i * *lda : i + l * *lda] * typed(b)[l + j * *ldb];
        }
        reinterpret_cast<Scalar*>(c)[i + j * *ldc] = sum;
      }
    }
  }
};

void blas() {
  using Complex = std::complex<double>;
  const fpde::Blas naive{NaiveGemm<double>::run, NaiveGemm<Complex>::run};
  for (const Shape& shape : {Shape{33}, Shape{35, 3, 41}, Shape{2, 37, 5}, Shape{70, 131}}) {
    for (const Shape& rows : {shape, Shape(shape.size(), 34)}) {
      check_products<double>(shape, rows, naive);
      check_products<Complex>(shape, rows, naive);
    }
  }
  require(NaiveGemm<double>::calls.exchange(0) > 0 && NaiveGemm<Complex>::calls > 0, "no calls");
  for (const Kind kind : {Kind::kRotations, Kind::kTriangular}) {
    check_plan({34, 5, 39}, {Kind::kTriangular, kind, kind}, naive);
  }
  require(NaiveGemm<double>::calls > 0, "no calls from a plan");
}

/// Each of the host's threads gets buffers of its own, and frees them as it ends.
void passing_threads() {
  for (Index n = 1; n <= kLargestSize; ++n) {
    std::thread([n] { check_products<double>({n, 9, 5}, {n, 9, 5}); }).join();
  }
}

void refusals() {
  using Invalid = std::invalid_argument;
  const auto plan = [](const Reals& form, Index n, double shift) {
    return fpde::Plan({{n, nullptr, form.data(), nullptr}}, shift);
  };
  require_throws<fpde::SingularError>([&] { plan({1, 5, 0, 2}, 2, -2); }, "singular");
  require_throws<Invalid>([&] { plan({1, 5, 0, NAN}, 2, 0); }, "NaN");
  require_throws<Invalid>([&] { plan(Reals(9, 1.0), 3, 0); }, "a full form");
  require_throws<Invalid>([&] { plan({1}, 0, 0); }, "size 0");
  Reals x(4, 1.0);
  const fpde::Plan small = plan({1, 5, 0, 2}, 2, 0);
  require_throws<Invalid>([&] { small.solve(x.data(), &x[1]); }, "overlap");
  require_throws<Invalid>([&] { small.solve(x.data(), {-1}); }, "negative threads");
  require_throws<fpde::Interrupted>([&] { small.solve(x.data(), {1, [] { return true; }}); },
                                    "a request to stop");
  require_throws<Invalid>([&] { fpde::mode_products(x.data(), {3}, {{x.data(), 2, 2}}, x.data()); },
                          "a matrix of the wrong size");
}

}  // namespace

int main(int argc, char** argv) try {
  const std::map<std::string, void (*)()> tests = {
      {"real_products", products<double>},
      {"complex_products", products<std::complex<double>>},
      {"solves", solves},
      {"contractions", contractions},
      {"wide_indices", wide_indices},
      {"blas", blas},
      {"passing_threads", passing_threads},
      {"refusals", refusals},
  };
  if (argc == 2 && std::string(argv[1]) == "level")
    return std::puts(fpde::instruction_level()) < 0 ? 1 : 0;
  require(argc == 2 && tests.count(argv[1]) == 1, "usage: core_tests TEST");
  const char* wanted = std::getenv("FPDE_ISA");
  if (wanted != nullptr && std::string(wanted) != fpde::instruction_level()) return kSkipped;
  tests.at(argv[1])();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
