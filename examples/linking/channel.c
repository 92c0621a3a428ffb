/* The first solve of channel.cpp, in C. */
#include <fpde/fpde.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void check(fpde_status status) {
  if (status == FPDE_OK) return;
  fprintf(stderr, "%s\n", fpde_error_message());
  exit(EXIT_FAILURE);
}

static double* allocate(int64_t count) {
  double* numbers = malloc((size_t)count * sizeof(double));
  if (numbers == NULL) abort();
  return numbers;
}

int main(void) {
  fpde_solver* solver = NULL;
  int64_t nt = 0, nx = 0;
  check(fpde_solver_load("channel.plan", &solver));
  check(fpde_solver_axis(solver, 0, NULL, NULL, &nt));
  check(fpde_solver_axis(solver, 1, NULL, NULL, &nx));

  double *t = allocate(nt), *x = allocate(nx), *source = allocate(nt * nx), *initial = allocate(nx);
  check(fpde_solver_nodes(solver, 0, t, nt));
  check(fpde_solver_nodes(solver, 1, x, nx));
  for (int64_t j = 0; j < nx; ++j) initial[j] = exp(-2 * x[j]);
  for (int64_t i = 0; i < nt; ++i) {
    for (int64_t j = 0; j < nx; ++j) source[i * nx + j] = t[i] * exp(-x[j] * x[j]);
  }

  fpde_solution* u = NULL;
  check(fpde_solver_solve(solver, source, nt * nx, initial, nx, NULL, 0, 0, &u));

  const int64_t counts[] = {2, 3};
  const double times_then_places[] = {0.5, 2.0, 0.25, 1.0, 2.5};
  double values[2][3];
  check(fpde_solution_grid(u, 2, counts, times_then_places, 0, &values[0][0]));
  for (int i = 0; i < 2; ++i) {
    printf("%.16e %.16e %.16e\n", values[i][0], values[i][1], values[i][2]);
  }

  fpde_solution_free(u);
  fpde_solver_free(solver);
  free(t);
  free(x);
  free(source);
  free(initial);
  return 0;
}
