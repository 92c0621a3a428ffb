! Fills the closed tank of tank.plan in three ways, and reads the solution back from a file.
program tank
  use fpde
  implicit none
  real(c_double), parameter :: point(2) = [1d0, 1.2d0]
  real(c_double), allocatable :: t(:), coefficients(:, :)
  real(c_double) :: lower, upper, mass, value(1), slope(1)
  integer(c_int64_t) :: nodes, nt, nx
  character(len=40) :: path = 'tank.fpde'
  type(c_ptr) :: solver, data, u

  call check(fpde_solver_load('tank.plan', solver))
  call check(fpde_solver_axis(solver, 0, lower, upper, nodes))
  allocate (t(nodes))
  call check(fpde_solver_nodes(solver, 0, t, nodes))
  call check(fpde_data_create(data))
  call check(fpde_data_add_point_mass(data, 1, [0.7d0], 3d0))
  call check(fpde_data_set_end(data, 1, FPDE_UPPER, t, nodes))
  call check(fpde_data_add_point_source(data, 1, [0.4d0], 6 * t**2, nodes))
  call check(fpde_solver_solve_data(solver, data, 0, u))
  if (fpde_solution_warning(u) /= '') stop 2
  call check(fpde_solution_save(u, path))
  call fpde_solution_free(u)
  call fpde_data_free(data)
  call fpde_solver_free(solver)

  call check(fpde_solution_load(path, u))
  call check(fpde_solution_mass(u, 1d0, mass))
  call check(fpde_solution_at_points(u, 2, 1_c_int64_t, point, 0, value))
  call check(fpde_solution_derivative(u, 1, 2, 1_c_int64_t, point, 0, slope))
  call check(fpde_solution_axis(u, 0, lower, upper, nt))
  call check(fpde_solution_axis(u, 1, lower, upper, nx))
  allocate (coefficients(nx, nt))
  call check(fpde_solution_coefficients(u, coefficients, nt * nx))
  call fpde_solution_free(u)
  print '(*(es24.16))', mass, value, slope, coefficients(3, 2)
  print '(a)', fpde_version()
  if (fpde_solution_load('missing.fpde', u) == FPDE_FILE_ERROR) print '(a)', fpde_error_message()

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= FPDE_OK) error stop 1
  end subroutine

end program
