/* The C interface, which fpde.f90 declares for Fortran.
 *
 * Tensors are dense and row-major, with axes (t, x, y, ...) counted from 0; a steady problem has no
 * t. A Fortran array has the same layout when its indices are reversed: u(y, x, t).
 * `threads` is the most threads to use, 0 for the default. No handle but fpde_data changes after it
 * is made, so threads may share one. A call that fails sets the handle that it would have made to
 * null. On Windows, paths are UTF-8.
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
  FPDE_OTHER_ERROR = 5,
  /* The plan's bases cannot resolve the data: the estimated error is above 1e-3. */
  FPDE_INACCURATE = 6
} fpde_status;

typedef enum fpde_side { FPDE_LOWER = 0, FPDE_UPPER = 1 } fpde_side;

typedef struct fpde_solver fpde_solver;
typedef struct fpde_data fpde_data;
typedef struct fpde_solution fpde_solution;
typedef struct fpde_plan fpde_plan;

/* The release of this library, such as "0.1.0". */
FPDE_API const char* fpde_version(void);

/* Why this thread's last failed call failed. The text lasts until its next failure. */
FPDE_API const char* fpde_error_message(void);

/* Reads a file that Python's `Solver.export` wrote, or a copy of one in memory. */
FPDE_API fpde_status fpde_solver_load(const char* path, fpde_solver** solver);
FPDE_API fpde_status fpde_solver_from_bytes(const void* bytes, size_t size, fpde_solver** solver);
/* Like each call that frees, this accepts null. */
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

/* Data of every kind, for fpde_solver_solve_data, which checks them. Numbers are copied. Setting
 * something again replaces it, and what is never set stays as it was in the exported problem. */
FPDE_API fpde_status fpde_data_create(fpde_data** data);
FPDE_API void fpde_data_free(fpde_data* data);
FPDE_API fpde_status fpde_data_set_source(fpde_data* data, const double* samples, int64_t count);
FPDE_API fpde_status fpde_data_set_initial(fpde_data* data, const double* samples, int64_t count);
FPDE_API fpde_status fpde_data_set_initial_rate(fpde_data* data, const double* samples,
                                                int64_t count);
/* What one end of a space axis prescribes, on the nodes of all other axes: u at a Dirichlet end,
 * the inward flux at a Flux end, or the value outside a Robin end. `side` is an fpde_side. */
FPDE_API fpde_status fpde_data_set_end(fpde_data* data, int axis, int side, const double* samples,
                                       int64_t count);
/* Points add to the samples of the start or of the source, and with or without them replace the
 * exported one. `at` has a coordinate for each space axis. A rate is sampled on the nodes of time,
 * or if the problem is steady is one number. */
FPDE_API fpde_status fpde_data_add_point_mass(fpde_data* data, int space_axes, const double* at,
                                              double mass);
FPDE_API fpde_status fpde_data_add_point_source(fpde_data* data, int space_axes, const double* at,
                                                const double* rate, int64_t count);
FPDE_API fpde_status fpde_solver_solve_data(const fpde_solver* solver, const fpde_data* data,
                                            int threads, fpde_solution** solution);

/* The file of Python's `Solution.save` and `fpde.load`. A failed save leaves the old file whole. */
FPDE_API fpde_status fpde_solution_save(const fpde_solution* solution, const char* path);
FPDE_API fpde_status fpde_solution_load(const char* path, fpde_solution** solution);
FPDE_API void fpde_solution_free(fpde_solution* solution);

/* As for a solver, but with the number of coefficients along the axis. */
FPDE_API fpde_status fpde_solution_axes(const fpde_solution* solution, int* axes, int* steady);
FPDE_API fpde_status fpde_solution_axis(const fpde_solution* solution, int axis, double* lower,
                                        double* upper, int64_t* size);
/* `count` must be the product of the axes' sizes. */
FPDE_API fpde_status fpde_solution_coefficients(const fpde_solution* solution, double* values,
                                                int64_t count);

/* The values at every combination of the coordinates: counts[0] of them for axis 0, followed in
 * the same array by counts[1] for axis 1, and so on. */
FPDE_API fpde_status fpde_solution_grid(const fpde_solution* solution, int axes,
                                        const int64_t* counts, const double* coordinates,
                                        int threads, double* values);
/* The values at `count` scattered points, each of `axes` consecutive coordinates. */
FPDE_API fpde_status fpde_solution_at_points(const fpde_solution* solution, int axes, int64_t count,
                                             const double* points, int threads, double* values);
/* The same for du/dx along a space axis, and for the flux v u + q toward its upper end. */
FPDE_API fpde_status fpde_solution_derivative(const fpde_solution* solution, int axis, int axes,
                                              int64_t count, const double* points, int threads,
                                              double* values);
FPDE_API fpde_status fpde_solution_flux(const fpde_solution* solution, int axis, int axes,
                                        int64_t count, const double* points, int threads,
                                        double* values);
/* The integral over space at time t, which a steady solution ignores. */
FPDE_API fpde_status fpde_solution_mass(const fpde_solution* solution, double t, double* mass);
FPDE_API fpde_status fpde_solution_backward_error(const fpde_solution* solution, double* error);
/* Of max |error| / max |u|: the one that Python saved, or a rough one if Python chose the plan's
 * bases; otherwise NaN. */
FPDE_API fpde_status fpde_solution_error_estimate(const fpde_solution* solution, double* error);
/* What Python would have warned of: a nearly singular system, or an estimated error between
 * 3e-5 and 1e-3; "" if all is well. The text lasts as long as the solution. */
FPDE_API const char* fpde_solution_warning(const fpde_solution* solution);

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
