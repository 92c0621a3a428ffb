! The interface of fpde.h for Fortran 2008; that header says what each call does. Link to the CMake
! target fpde::fortran, or compile this file with your program.
!
! Handles are of type(c_ptr), and paths and messages are ordinary strings. fpde's last axis runs
! fastest and Fortran's first does, so an array over (t, x) is declared (x, t). Axis numbers, counts
! and coordinates keep fpde's order, with time as axis 0.
module fpde
  use, intrinsic :: iso_c_binding
  implicit none
  private :: copy_text

  integer(c_int), parameter :: FPDE_OK = 0, FPDE_INVALID_ARGUMENT = 1, FPDE_FILE_ERROR = 2
  integer(c_int), parameter :: FPDE_SINGULAR = 3, FPDE_OUT_OF_MEMORY = 4, FPDE_OTHER_ERROR = 5
  integer(c_int), parameter :: FPDE_INACCURATE = 6
  integer(c_int), parameter :: FPDE_LOWER = 0, FPDE_UPPER = 1

  interface
    integer(c_int) function fpde_solver_from_bytes(bytes, size, solver) bind(c)
      import
      type(c_ptr), value :: bytes
      integer(c_size_t), value :: size
      type(c_ptr), intent(out) :: solver
    end function

    subroutine fpde_solver_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(c_int) function fpde_solver_axes(solver, axes, steady) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(out) :: axes, steady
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

    integer(c_int) function fpde_data_create(data) bind(c)
      import
      type(c_ptr), intent(out) :: data
    end function

    subroutine fpde_data_free(data) bind(c)
      import
      type(c_ptr), value :: data
    end subroutine

    integer(c_int) function fpde_data_set_source(data, samples, count) bind(c)
      import
      type(c_ptr), value :: data
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_data_set_initial(data, samples, count) bind(c)
      import
      type(c_ptr), value :: data
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_data_set_initial_rate(data, samples, count) bind(c)
      import
      type(c_ptr), value :: data
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_data_set_end(data, axis, side, samples, count) bind(c)
      import
      type(c_ptr), value :: data
      integer(c_int), value :: axis, side
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_data_add_point_mass(data, space_axes, at, mass) bind(c)
      import
      type(c_ptr), value :: data
      integer(c_int), value :: space_axes
      real(c_double), intent(in) :: at(*)
      real(c_double), value :: mass
    end function

    integer(c_int) function fpde_data_add_point_source(data, space_axes, at, rate, count) bind(c)
      import
      type(c_ptr), value :: data
      integer(c_int), value :: space_axes
      real(c_double), intent(in) :: at(*), rate(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function fpde_solver_solve_data(solver, data, threads, solution) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_int), value :: threads
      type(c_ptr), intent(out) :: solution
    end function

    subroutine fpde_solution_free(solution) bind(c)
      import
      type(c_ptr), value :: solution
    end subroutine

    integer(c_int) function fpde_solution_axes(solution, axes, steady) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), intent(out) :: axes, steady
    end function

    integer(c_int) function fpde_solution_axis(solution, axis, lower, upper, size) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), value :: axis
      real(c_double), intent(out) :: lower, upper
      integer(c_int64_t), intent(out) :: size
    end function

    integer(c_int) function fpde_solution_coefficients(solution, values, count) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: values(*)
      integer(c_int64_t), value :: count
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

    integer(c_int) function fpde_solution_at_points(solution, axes, count, points, threads, &
        values) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), value :: axes, threads
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function fpde_solution_derivative(solution, axis, axes, count, points, &
        threads, values) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), value :: axis, axes, threads
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function fpde_solution_flux(solution, axis, axes, count, points, threads, &
        values) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int), value :: axis, axes, threads
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function fpde_solution_mass(solution, t, mass) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), value :: t
      real(c_double), intent(out) :: mass
    end function

    integer(c_int) function fpde_solution_backward_error(solution, error) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: error
    end function

    integer(c_int) function fpde_solution_error_estimate(solution, error) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), intent(out) :: error
    end function

    integer(c_int) function fpde_plan_create(axes, sizes, to_modal, forms, from_modal, shift, &
        plan) bind(c)
      import
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: sizes(*)
      type(c_ptr), intent(in) :: to_modal(*), forms(*), from_modal(*)
      real(c_double), value :: shift
      type(c_ptr), intent(out) :: plan
    end function

    integer(c_int) function fpde_plan_solve(plan, values, count, threads) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: count
      integer(c_int), value :: threads
    end function

    subroutine fpde_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int) function fpde_mode_products(x, axes, shape, matrices, rows, threads, y) &
        bind(c)
      import
      real(c_double), intent(in) :: x(*)
      integer(c_int), value :: axes, threads
      integer(c_int64_t), intent(in) :: shape(*), rows(*)
      type(c_ptr), intent(in) :: matrices(*)
      real(c_double), intent(out) :: y(*)
    end function

    type(c_ptr) function c_fpde_version() bind(c, name='fpde_version')
      import
    end function

    type(c_ptr) function c_fpde_error_message() bind(c, name='fpde_error_message')
      import
    end function

    type(c_ptr) function c_fpde_solution_warning(solution) &
        bind(c, name='fpde_solution_warning')
      import
      type(c_ptr), value :: solution
    end function

    integer(c_int) function c_fpde_solver_load(path, solver) &
        bind(c, name='fpde_solver_load')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function c_fpde_solution_load(path, solution) &
        bind(c, name='fpde_solution_load')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: solution
    end function

    integer(c_int) function c_fpde_solution_save(solution, path) &
        bind(c, name='fpde_solution_save')
      import
      type(c_ptr), value :: solution
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_size_t) function c_fpde_length(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  function fpde_version() result(text)
    character(len=:), allocatable :: text
    call copy_text(c_fpde_version(), text)
  end function

  function fpde_error_message() result(text)
    character(len=:), allocatable :: text
    call copy_text(c_fpde_error_message(), text)
  end function

  function fpde_solution_warning(solution) result(text)
    type(c_ptr), intent(in) :: solution
    character(len=:), allocatable :: text
    call copy_text(c_fpde_solution_warning(solution), text)
  end function

  integer(c_int) function fpde_solver_load(path, solver)
    character(len=*), intent(in) :: path
    type(c_ptr), intent(out) :: solver
    fpde_solver_load = c_fpde_solver_load(trim(path)//c_null_char, solver)
  end function

  integer(c_int) function fpde_solution_load(path, solution)
    character(len=*), intent(in) :: path
    type(c_ptr), intent(out) :: solution
    fpde_solution_load = c_fpde_solution_load(trim(path)//c_null_char, solution)
  end function

  integer(c_int) function fpde_solution_save(solution, path)
    type(c_ptr), intent(in) :: solution
    character(len=*), intent(in) :: path
    fpde_solution_save = c_fpde_solution_save(solution, trim(path)//c_null_char)
  end function

  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(address, letters, [c_fpde_length(address)])
    allocate (character(len=size(letters)) :: text)
    do i = 1, size(letters)
      text(i:i) = letters(i)
    end do
  end subroutine

end module
