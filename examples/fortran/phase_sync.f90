! Phase synchronisation from Fortran: recovers angles from their noisy differences.
!
!   gfortran phase_sync.f90 $(pkg-config --static --libs spectraprox) -o phase_sync

! The part of spectraprox.h that this program uses.
module spectraprox
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: spectraprox_ok = 0, spectraprox_status_optimal = 1
  real(c_double), parameter :: spectraprox_default_trace = 0

  interface
    integer(c_int) function spectraprox_matrix_dense_complex(matrix, n, values, ld) bind(c)
      import
      type(c_ptr), intent(out) :: matrix
      integer(c_int64_t), value :: n, ld
      complex(c_double_complex), intent(in) :: values(ld, *)
    end function

    integer(c_int) function spectraprox_phase_sync(solver, matrix, lambda, trace, options) bind(c)
      import
      type(c_ptr), intent(out) :: solver
      type(c_ptr), value :: matrix, options
      real(c_double), value :: lambda, trace
    end function

    integer(c_int) function spectraprox_solve(solver, status) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(out) :: status
    end function

    integer(c_int) function spectraprox_get_number(solver, name, number) bind(c)
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(out) :: number
    end function

    integer(c_int) function spectraprox_get_angles(solver, angles, length) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(out) :: angles(*)
      integer(c_int64_t), value :: length
    end function

    subroutine spectraprox_matrix_free(matrix) bind(c)
      import
      type(c_ptr), value :: matrix
    end subroutine

    subroutine spectraprox_solver_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    type(c_ptr) function spectraprox_last_error() bind(c)
      import
    end function

    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  subroutine check(code)
    use, intrinsic :: iso_fortran_env, only: error_unit
    integer(c_int), intent(in) :: code
    character(kind=c_char), pointer :: message(:)
    if (code == spectraprox_ok) return
    call c_f_pointer(spectraprox_last_error(), message, [strlen(spectraprox_last_error())])
    write (error_unit, '(*(a))') message
    error stop 1
  end subroutine
end module

program phase_sync
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_positive_inf
  use spectraprox
  implicit none

  integer(c_int64_t), parameter :: n = 30
  complex(c_double_complex) :: differences(n, n)
  real(c_double) :: truth(n), angles(n), noise, exact, gap, worst
  type(c_ptr) :: matrix, solver
  integer(c_int) :: status
  integer :: i, j

  truth = [(0.1d0*(i - 1), i=1, n)]
  do j = 1, n
    do i = 1, n
      noise = 0.2d0*sin(dble(i*j*(i - j)))
      differences(i, j) = exp(cmplx(0, truth(i) - truth(j) + noise, c_double_complex))
    end do
  end do

  ! An infinite penalty imposes diag X = 1 exactly.
  exact = ieee_value(1d0, ieee_positive_inf)
  call check(spectraprox_matrix_dense_complex(matrix, n, differences, n))
  call check(spectraprox_phase_sync(solver, matrix, exact, spectraprox_default_trace, c_null_ptr))
  call spectraprox_matrix_free(matrix)

  call check(spectraprox_solve(solver, status))
  call check(spectraprox_get_number(solver, 'gap'//c_null_char, gap))
  call check(spectraprox_get_angles(solver, angles, n))
  call spectraprox_solver_free(solver)

  worst = maxval(abs(angles - truth))
  print '(a, es8.1, a, f6.3, a)', 'gap', gap, ', largest error', worst, ' radians'
  if (status /= spectraprox_status_optimal .or. worst > 0.15d0) error stop 'wrong answer'
end program
