#include <fpde/fpde.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fpde/fpde.hpp>
#include <map>
#include <new>

struct fpde_solver {
  fpde::Solver value;
};

struct fpde_solution {
  fpde::Solution value;
};

/// What an fpde::Data points to.
struct fpde_data {
  std::vector<double> source, initial, initial_rate;
  std::map<std::pair<int, fpde::Side>, std::vector<double>> ends;
  std::vector<fpde::PointMass> point_masses;
  /// Places and rates.
  std::vector<std::pair<std::vector<double>, std::vector<double>>> point_sources;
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
  } catch (const fpde::AccuracyError& error) {
    return failure(FPDE_INACCURATE, error.what());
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

std::vector<double> copy_of(const char* name, const double* numbers, std::int64_t count) {
  if (count < 1) {
    throw std::invalid_argument(std::string(name) + " must have at least 1 number, not " +
                                std::to_string(count));
  }
  return {required(numbers, name), numbers + count};
}

fpde::Data view_of(const fpde_data& data) {
  fpde::Data view{data.source, data.initial, data.initial_rate, {}, data.point_masses, {}};
  for (const auto& [end, samples] : data.ends)
    view.ends.push_back({end.first, end.second, samples});
  for (const auto& [at, rate] : data.point_sources) view.point_sources.push_back({at, rate});
  return view;
}

void evaluate(const fpde::Field& field, int axes, std::int64_t count, const double* points,
              int threads, double* values) {
  require_equal("axes", axes, field.axes());
  field.at_points(points, count, values, {threads});
}

const fpde::Solution& solution_of(const fpde_solution* solution) {
  return required(solution, "solution")->value;
}

}  // namespace

const char* fpde_version() { return fpde::version(); }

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
    return fpde_solution{value.solve(data, {threads})};
  });
}

fpde_status fpde_data_create(fpde_data** data) {
  return create(data, [] { return fpde_data{}; });
}

void fpde_data_free(fpde_data* data) { delete data; }

fpde_status fpde_data_set_source(fpde_data* data, const double* samples, int64_t count) {
  return guarded([&] { required(data, "data")->source = copy_of("samples", samples, count); });
}

fpde_status fpde_data_set_initial(fpde_data* data, const double* samples, int64_t count) {
  return guarded([&] { required(data, "data")->initial = copy_of("samples", samples, count); });
}

fpde_status fpde_data_set_initial_rate(fpde_data* data, const double* samples, int64_t count) {
  return guarded(
      [&] { required(data, "data")->initial_rate = copy_of("samples", samples, count); });
}

fpde_status fpde_data_set_end(fpde_data* data, int axis, int side, const double* samples,
                              int64_t count) {
  return guarded([&] {
    if (side != FPDE_LOWER && side != FPDE_UPPER) {
      throw std::invalid_argument("side must be FPDE_LOWER or FPDE_UPPER, not " +
                                  std::to_string(side));
    }
    required(data, "data")
        ->ends.insert_or_assign({axis, static_cast<fpde::Side>(side)},
                                copy_of("samples", samples, count));
  });
}

fpde_status fpde_data_add_point_mass(fpde_data* data, int space_axes, const double* at,
                                     double mass) {
  return guarded([&] {
    required(data, "data")->point_masses.push_back({copy_of("at", at, space_axes), mass});
  });
}

fpde_status fpde_data_add_point_source(fpde_data* data, int space_axes, const double* at,
                                       const double* rate, int64_t count) {
  return guarded([&] {
    required(data, "data")
        ->point_sources.emplace_back(copy_of("at", at, space_axes), copy_of("rate", rate, count));
  });
}

fpde_status fpde_solver_solve_data(const fpde_solver* solver, const fpde_data* data, int threads,
                                   fpde_solution** solution) {
  return create(solution, [&] {
    const fpde::Solver& value = required(solver, "solver")->value;
    return fpde_solution{value.solve(view_of(*required(data, "data")), {threads})};
  });
}

fpde_status fpde_solution_save(const fpde_solution* solution, const char* path) {
  return guarded([&] { solution_of(solution).save(required(path, "path")); });
}

fpde_status fpde_solution_load(const char* path, fpde_solution** solution) {
  return create(solution,
                [&] { return fpde_solution{fpde::Solution::load(required(path, "path"))}; });
}

void fpde_solution_free(fpde_solution* solution) { delete solution; }

fpde_status fpde_solution_axes(const fpde_solution* solution, int* axes, int* steady) {
  return guarded([&] {
    const fpde::Solution& u = solution_of(solution);
    store(axes, u.axes());
    store(steady, u.steady() ? 1 : 0);
  });
}

fpde_status fpde_solution_axis(const fpde_solution* solution, int axis, double* lower,
                               double* upper, int64_t* size) {
  return guarded([&] {
    const fpde::Solution& u = solution_of(solution);
    store(lower, u.lower(axis));
    store(upper, u.upper(axis));
    store(size, u.shape()[axis]);
  });
}

fpde_status fpde_solution_coefficients(const fpde_solution* solution, double* values,
                                       int64_t count) {
  return guarded([&] { solution_of(solution).coefficients(values, count); });
}

fpde_status fpde_solution_grid(const fpde_solution* solution, int axes, const int64_t* counts,
                               const double* coordinates, int threads, double* values) {
  return guarded([&] {
    require_equal("axes", axes, solution_of(solution).axes());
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
  return guarded([&] { evaluate(solution_of(solution), axes, count, points, threads, values); });
}

fpde_status fpde_solution_derivative(const fpde_solution* solution, int axis, int axes,
                                     int64_t count, const double* points, int threads,
                                     double* values) {
  return guarded([&] {
    evaluate(solution_of(solution).derivative(axis), axes, count, points, threads, values);
  });
}

fpde_status fpde_solution_flux(const fpde_solution* solution, int axis, int axes, int64_t count,
                               const double* points, int threads, double* values) {
  return guarded(
      [&] { evaluate(solution_of(solution).flux(axis), axes, count, points, threads, values); });
}

fpde_status fpde_solution_mass(const fpde_solution* solution, double t, double* mass) {
  return guarded([&] { *required(mass, "mass") = solution_of(solution).mass(t); });
}

fpde_status fpde_solution_backward_error(const fpde_solution* solution, double* error) {
  return guarded([&] { *required(error, "error") = solution_of(solution).backward_error(); });
}

fpde_status fpde_solution_error_estimate(const fpde_solution* solution, double* error) {
  return guarded([&] { *required(error, "error") = solution_of(solution).error_estimate(); });
}

const char* fpde_solution_warning(const fpde_solution* solution) {
  return solution == nullptr ? "" : solution->value.warning().c_str();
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
