! The variance of the Cantor measure, 1/8, through iso_c_binding.
program cantor
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    integer(c_int) function ifsfast_system_create(dim, order, maps, system, error) bind(c)
      import
      integer(c_int), value :: dim, order, maps
      type(c_ptr) :: system
      character(kind=c_char) :: error(*)
    end function
    integer(c_int) function ifsfast_system_set_affine(system, map, matrix, offset, error) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_int), value :: map
      real(c_double), intent(in) :: matrix(*), offset(*)
      character(kind=c_char) :: error(*)
    end function
    integer(c_int) function ifsfast_system_finish(system, error) bind(c)
      import
      type(c_ptr), value :: system
      character(kind=c_char) :: error(*)
    end function
    integer(c_int) function ifsfast_solve(system, tol, options, mu, error) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), value :: tol
      type(c_ptr) :: mu
      character(kind=c_char) :: error(*)
    end function
    integer(c_size_t) function ifsfast_result_size(mu) bind(c)
      import
      type(c_ptr), value :: mu
    end function
    real(c_double) function ifsfast_result_error_bound(mu) bind(c)
      import
      type(c_ptr), value :: mu
    end function
    type(c_ptr) function ifsfast_result_weights(mu) bind(c)
      import
      type(c_ptr), value :: mu
    end function
    integer(c_int) function ifsfast_result_points(mu, points, capacity) bind(c)
      import
      type(c_ptr), value :: mu
      real(c_double) :: points(*)
      integer(c_size_t), value :: capacity
    end function
    subroutine ifsfast_result_free(mu) bind(c)
      import
      type(c_ptr), value :: mu
    end subroutine
    subroutine ifsfast_system_free(system) bind(c)
      import
      type(c_ptr), value :: system
    end subroutine
  end interface

  character(kind=c_char, len=512) :: error = c_null_char
  type(c_ptr) :: system, mu
  integer(c_size_t) :: n
  real(c_double), allocatable :: points(:)
  real(c_double), pointer :: weights(:)

  call check(ifsfast_system_create(1, 1, 2, system, error))
  call check(ifsfast_system_set_affine(system, 0, [1d0 / 3], [0d0], error))
  call check(ifsfast_system_set_affine(system, 1, [1d0 / 3], [2d0 / 3], error))
  call check(ifsfast_system_finish(system, error))
  call check(ifsfast_solve(system, 1d-7, c_null_ptr, mu, error))

  n = ifsfast_result_size(mu)
  allocate(points(n))
  call check(ifsfast_result_points(mu, points, n))
  call c_f_pointer(ifsfast_result_weights(mu), weights, [n])
  print '(a, f14.12, a, f14.12)', 'variance ', sum(weights * (points - 0.5d0)**2), &
    ' within ', ifsfast_result_error_bound(mu)
  call ifsfast_result_free(mu)
  call ifsfast_system_free(system)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == 0) return
    print '(a)', error(:index(error, c_null_char) - 1)
    stop 1
  end subroutine

end program cantor
