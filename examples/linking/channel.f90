! The first solve of channel.cpp, in Fortran 2008.
!
! Index order: fpde's last axis runs fastest and Fortran's first does, so an array over (t, x) is
! declared (x, t). Axis numbers, counts and coordinates keep fpde's order, with time as axis 0.

module fpde
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none

  interface
    integer(c_int) function fpde_solver_load(path, solver) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function fpde_solver_axis(solver, axis, lower, upper, node_count) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: axis
      real(c_double), intent(out) :: lower, upper
      integer(c_int64_t), intent(out) :: node_count
    end function

    integer(c_int) function fpde_solver_nodes(solver, axis, nodes, count) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: axis
      real(c_double), intent(out) :: nodes(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_solver_solve(solver, source, source_count, initial, &
        initial_count, initial_rate, initial_rate_count, threads, solution) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: source(*), initial(*), initial_rate(*)
      integer(c_int64_t), value :: source_count, initial_count, initial_rate_count
      integer(c_int), value :: threads
      type(c_ptr), intent(out) :: solution
    end function

    integer(c_int) function fpde_solution_grid(solution, axes, counts, coordinates, threads, &
        values) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), value :: axes, threads
      integer(c_int64_t), intent(in) :: counts(*)
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(out) :: values(*)
    end function

    subroutine fpde_solution_free(solution) bind(c)
      import
      type(c_ptr), value :: solution
    end subroutine

    subroutine fpde_solver_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    type(c_ptr) function fpde_error_message() bind(c)
      import
    end function

    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    character(kind=c_char), pointer :: message(:)
    if (status == 0) return
    call c_f_pointer(fpde_error_message(), message, [strlen(fpde_error_message())])
    write (error_unit, '(*(a))') message
    stop 1
  end subroutine

  function nodes_of(solver, axis) result(nodes)
    type(c_ptr), intent(in) :: solver
    integer(c_int), intent(in) :: axis
    real(c_double), allocatable :: nodes(:)
    real(c_double) :: lower, upper
    integer(c_int64_t) :: count
    call check(fpde_solver_axis(solver, axis, lower, upper, count))
    allocate (nodes(count))
    call check(fpde_solver_nodes(solver, axis, nodes, count))
  end function

end module

program channel
  use fpde
  implicit none
  real(c_double), parameter :: times(2) = [0.5d0, 2d0], places(3) = [0.25d0, 1d0, 2.5d0]
  real(c_double), allocatable :: t(:), x(:), source(:, :), initial(:)
  real(c_double) :: values(size(places), size(times)), no_rate(0)
  type(c_ptr) :: solver, u
  integer :: i

  call check(fpde_solver_load('channel.plan'//c_null_char, solver))
  allocate (t, source=nodes_of(solver, 0))
  allocate (x, source=nodes_of(solver, 1))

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
end program
