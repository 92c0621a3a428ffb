/* The C interface, also for Fortran's iso_c_binding.
 *
 * Tensors are dense and row-major, with axes (t, x, y, ...) counted from 0; a steady problem has no
 * t. A Fortran array has the same layout when its indices are reversed: u(y, x, t).
 * `threads` is the most threads to use, 0 for the default. No handle changes after it is made, so
 * threads may share one. A call that fails sets the handle that it would have made to null.
 */
#ifndef FPDE_FPDE_H
#define FPDE_FPDE_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming, performance-enum-size): this is C */
#include <fpde/export.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum fpde_status {
  FPDE_OK = 0,
  FPDE_INVALID_ARGUMENT = 1,
  FPDE_FILE_ERROR = 2,
  FPDE_SINGULAR = 3,
  FPDE_OUT_OF_MEMORY = 4,
  FPDE_OTHER_ERROR = 5
} fpde_status;

typedef struct fpde_solver fpde_solver;
typedef struct fpde_solution fpde_solution;
typedef struct fpde_plan fpde_plan;

/* Why this thread's last failed call failed. The text lasts until its next failure. */
FPDE_API const char* fpde_error_message(void);

/* Reads a file that Python's `Solver.export` wrote, or a copy of one in memory. */
FPDE_API fpde_status fpde_solver_load(const char* path, fpde_solver** solver);
FPDE_API fpde_status fpde_solver_from_bytes(const void* bytes, size_t size, fpde_solver** solver);
/* Like the other two, this accepts null. */
FPDE_API void fpde_solver_free(fpde_solver* solver);

/* The number of axes, time included, and 1 if there is no time. Either output may be null. */
FPDE_API fpde_status fpde_solver_axes(const fpde_solver* solver, int* axes, int* steady);
/* An axis's ends and its number of nodes. Any output may be null. */
FPDE_API fpde_status fpde_solver_axis(const fpde_solver* solver, int axis, double* lower,
                                      double* upper, int64_t* node_count);
/* Where data must be sampled along an axis. `count` must be its number of nodes. */
FPDE_API fpde_status fpde_solver_nodes(const fpde_solver* solver, int axis, double* nodes,
                                       int64_t count);

/* Solves for a source sampled on the nodes of all axes, and an initial value and rate sampled on
 * those of the space axes. Each comes with its number of samples; with 0, it is not read and stays
 * as it was in the exported problem. The solution may outlive the solver. */
FPDE_API fpde_status fpde_solver_solve(const fpde_solver* solver, const double* source,
                                       int64_t source_count, const double* initial,
                                       int64_t initial_count, const double* initial_rate,
                                       int64_t initial_rate_count, int threads,
                                       fpde_solution** solution);
FPDE_API void fpde_solution_free(fpde_solution* solution);

/* The values at every combination of the coordinates: counts[0] of them for axis 0, followed in
 * the same array by counts[1] for axis 1, and so on. */
FPDE_API fpde_status fpde_solution_grid(const fpde_solution* solution, int axes,
                                        const int64_t* counts, const double* coordinates,
                                        int threads, double* values);
/* The values at `count` scattered points, each of `axes` consecutive coordinates. */
FPDE_API fpde_status fpde_solution_at_points(const fpde_solution* solution, int axes, int64_t count,
                                             const double* points, int threads, double* values);
/* The integral over space at time t, which a steady solution ignores. */
FPDE_API fpde_status fpde_solution_mass(const fpde_solution* solution, double t, double* mass);
FPDE_API fpde_status fpde_solution_backward_error(const fpde_solution* solution, double* error);

/* The tensor core on its own: see <fpde/plan.hpp> and <fpde/mode_products.hpp>. */

/* For each axis, square matrices L, T and R of its size. A null L or R, or a null list of them,
 * stands for the identity. */
FPDE_API fpde_status fpde_plan_create(int axes, const int64_t* sizes, const double* const* to_modal,
                                      const double* const* forms, const double* const* from_modal,
                                      double shift, fpde_plan** plan);
/* Overwrites the right-hand side, of `count` entries, with the solution. */
FPDE_API fpde_status fpde_plan_solve(const fpde_plan* plan, double* values, int64_t count,
                                     int threads);
FPDE_API void fpde_plan_free(fpde_plan* plan);

/* Applies matrices[j], of rows[j] by shape[j], along axis j of x. A null matrix skips its axis. */
FPDE_API fpde_status fpde_mode_products(const double* x, int axes, const int64_t* shape,
                                        const double* const* matrices, const int64_t* rows,
                                        int threads, double* y);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming, performance-enum-size) */

#endif
