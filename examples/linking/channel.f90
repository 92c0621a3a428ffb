! The first solve of channel.cpp, in Fortran 2008.
!
! Index order: fpde's last axis runs fastest and Fortran's first does, so an array over (t, x) is
! declared (x, t). Axis numbers, counts and coordinates keep fpde's order, with time as axis 0.

program channel
  use, intrinsic :: iso_fortran_env, only: error_unit
  use fpde
  implicit none
  real(c_double), parameter :: times(2) = [0.5d0, 2d0], places(3) = [0.25d0, 1d0, 2.5d0]
  real(c_double), allocatable :: t(:), x(:), source(:, :), initial(:)
  real(c_double) :: values(size(places), size(times)), no_rate(0)
  type(c_ptr) :: solver, u
  integer :: i

  call check(fpde_solver_load('channel.plan', solver))
  allocate (t, source=nodes_of(0))
  allocate (x, source=nodes_of(1))

  allocate (source(size(x), size(t)))
  do i = 1, size(t)
    source(:, i) = t(i) * exp(-x**2)
  end do
  initial = exp(-2 * x)

  call check(fpde_solver_solve(solver, source, size(source, kind=c_int64_t), &
    initial, size(initial, kind=c_int64_t), no_rate, 0_c_int64_t, 0, u))
  call check(fpde_solution_grid(u, 2, [integer(c_int64_t) :: size(times), size(places)], &
    [times, places], 0, values))
  print '(3es24.16)', values

  call fpde_solution_free(u)
  call fpde_solver_free(solver)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == FPDE_OK) return
    write (error_unit, '(a)') fpde_error_message()
    stop 1
  end subroutine

  function nodes_of(axis) result(nodes)
    integer(c_int), intent(in) :: axis
    real(c_double), allocatable :: nodes(:)
    real(c_double) :: lower, upper
    integer(c_int64_t) :: count
    call check(fpde_solver_axis(solver, axis, lower, upper, count))
    allocate (nodes(count))
    call check(fpde_solver_nodes(solver, axis, nodes, count))
  end function

end program
