#include <fpde/fpde.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fpde/fpde.hpp>
#include <new>

struct fpde_solver {
  fpde::Solver value;
};

struct fpde_solution {
  fpde::Solution value;
  int axes;
};

struct fpde_plan {
  fpde::Plan value;
};

namespace {

// Of fixed size, so that reporting a failure cannot itself fail.
thread_local std::array<char, 4608> message{};

fpde_status failure(fpde_status status, const char* text) noexcept {
  std::strncpy(message.data(), text, message.size() - 1);
  return status;
}

/// The one place where exceptions become status codes.
template <class Body>
fpde_status guarded(const Body& body) noexcept {
  try {
    body();
    return FPDE_OK;
  } catch (const std::invalid_argument& error) {
    return failure(FPDE_INVALID_ARGUMENT, error.what());
  } catch (const fpde::FileError& error) {
    return failure(FPDE_FILE_ERROR, error.what());
  } catch (const fpde::SingularError& error) {
    return failure(FPDE_SINGULAR, error.what());
  } catch (const std::bad_alloc&) {
    return failure(FPDE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return failure(FPDE_OTHER_ERROR, error.what());
  } catch (...) {
    return failure(FPDE_OTHER_ERROR, "unknown error");
  }
}

template <class Type>
Type* required(Type* pointer, const char* name) {
  if (pointer == nullptr) throw std::invalid_argument(std::string(name) + " must not be null");
  return pointer;
}

void require_equal(const char* name, std::int64_t given, std::int64_t needed) {
  if (given != needed) {
    throw std::invalid_argument(std::string(name) + " must be " + std::to_string(needed) +
                                ", not " + std::to_string(given));
  }
}

template <class Handle, class Make>
fpde_status create(Handle** handle, const Make& make) noexcept {
  return guarded([&] {
    *required(handle, "the address for the new handle") = nullptr;
    *handle = std::make_unique<Handle>(make()).release();
  });
}

template <class Type>
void store(Type* output, Type value) {
  if (output != nullptr) *output = value;
}

std::vector<fpde::Index> shape_of(int axes, const std::int64_t* sizes) {
  if (axes < 1) throw std::invalid_argument("axes must be at least 1");
  return {required(sizes, "the list of sizes"), sizes + axes};
}

}  // namespace

const char* fpde_error_message() { return message.data(); }

fpde_status fpde_solver_load(const char* path, fpde_solver** solver) {
  return create(solver, [&] { return fpde_solver{fpde::Solver::load(path)}; });
}

fpde_status fpde_solver_from_bytes(const void* bytes, size_t size, fpde_solver** solver) {
  return create(solver, [&] { return fpde_solver{fpde::Solver::from_bytes(bytes, size)}; });
}

void fpde_solver_free(fpde_solver* solver) { delete solver; }

fpde_status fpde_solver_axes(const fpde_solver* solver, int* axes, int* steady) {
  return guarded([&] {
    const fpde::Solver& value = required(solver, "solver")->value;
    store(axes, value.axes());
    store(steady, value.steady() ? 1 : 0);
  });
}

fpde_status fpde_solver_axis(const fpde_solver* solver, int axis, double* lower, double* upper,
                             int64_t* node_count) {
  return guarded([&] {
    const fpde::Solver& value = required(solver, "solver")->value;
    store(lower, value.lower(axis));
    store(upper, value.upper(axis));
    store(node_count, static_cast<int64_t>(value.nodes(axis).size()));
  });
}

fpde_status fpde_solver_nodes(const fpde_solver* solver, int axis, double* nodes, int64_t count) {
  return guarded([&] {
    const std::vector<double> all = required(solver, "solver")->value.nodes(axis);
    require_equal("count", count, static_cast<int64_t>(all.size()));
    std::copy(all.begin(), all.end(), required(nodes, "nodes"));
  });
}

fpde_status fpde_solver_solve(const fpde_solver* solver, const double* source, int64_t source_count,
                              const double* initial, int64_t initial_count,
                              const double* initial_rate, int64_t initial_rate_count, int threads,
                              fpde_solution** solution) {
  return create(solution, [&] {
    const fpde::Solver& value = required(solver, "solver")->value;
    const fpde::Data data{
        {source, source_count}, {initial, initial_count}, {initial_rate, initial_rate_count}};
    return fpde_solution{value.solve(data, {threads}), value.axes()};
  });
}

void fpde_solution_free(fpde_solution* solution) { delete solution; }

fpde_status fpde_solution_grid(const fpde_solution* solution, int axes, const int64_t* counts,
                               const double* coordinates, int threads, double* values) {
  return guarded([&] {
    require_equal("axes", axes, required(solution, "solution")->axes);
    std::vector<fpde::Values> lists;
    const double* next = required(coordinates, "coordinates");
    for (const fpde::Index count : shape_of(axes, counts)) {
      if (count < 0) throw std::invalid_argument("counts must not be negative");
      lists.emplace_back(next, count);
      next += count;
    }
    solution->value.grid(lists, values, {threads});
  });
}

fpde_status fpde_solution_at_points(const fpde_solution* solution, int axes, int64_t count,
                                    const double* points, int threads, double* values) {
  return guarded([&] {
    require_equal("axes", axes, required(solution, "solution")->axes);
    solution->value.at_points(points, count, values, {threads});
  });
}

fpde_status fpde_solution_mass(const fpde_solution* solution, double t, double* mass) {
  return guarded([&] { *required(mass, "mass") = required(solution, "solution")->value.mass(t); });
}

fpde_status fpde_solution_backward_error(const fpde_solution* solution, double* error) {
  return guarded(
      [&] { *required(error, "error") = required(solution, "solution")->value.backward_error(); });
}

fpde_status fpde_plan_create(int axes, const int64_t* sizes, const double* const* to_modal,
                             const double* const* forms, const double* const* from_modal,
                             double shift, fpde_plan** plan) {
  return create(plan, [&] {
    std::vector<fpde::Factor> factors;
    for (const fpde::Index size : shape_of(axes, sizes)) {
      const std::size_t j = factors.size();
      factors.push_back({size, to_modal == nullptr ? nullptr : to_modal[j],
                         required(forms, "forms")[j],
                         from_modal == nullptr ? nullptr : from_modal[j]});
    }
    return fpde_plan{fpde::Plan(factors, shift)};
  });
}

fpde_status fpde_plan_solve(const fpde_plan* plan, double* values, int64_t count, int threads) {
  return guarded([&] {
    require_equal("count", count, required(plan, "plan")->value.size());
    plan->value.solve(values, fpde::Execution{threads});
  });
}

void fpde_plan_free(fpde_plan* plan) { delete plan; }

fpde_status fpde_mode_products(const double* x, int axes, const int64_t* shape,
                               const double* const* matrices, const int64_t* rows, int threads,
                               double* y) {
  return guarded([&] {
    const std::vector<fpde::Index> sizes = shape_of(axes, shape);
    std::vector<fpde::MatrixView<double>> views(sizes.size());
    for (int j = 0; j < axes; ++j) {
      views[j] = {required(matrices, "matrices")[j], required(rows, "rows")[j], sizes[j]};
    }
    fpde::mode_products(x, sizes, views, y, {threads});
  });
}
