! The paper's algorithm in plain Fortran 95, as a careful user would write it for each system:
! dense weights, a list of the support for tuples and for sparse grids, and the maps compiled in.
! Arrays are indexed (y, x), so that the memory order is NumPy's [x, y]. The box is the unit box.

subroutine plane_ifs(n, steps, maps, c, p, nu)
  implicit none
  integer, parameter :: dp = kind(1d0)
  integer, intent(in) :: n, steps, maps
  real(dp), intent(in) :: c(6, maps), p(maps)
  real(dp), intent(out) :: nu(0:n-1, 0:n-1)
  real(dp), allocatable :: mu(:, :)
  real(dp) :: x, y, w, h
  integer :: step, i, j, k, u, v

  allocate(mu(0:n-1, 0:n-1))
  h = 1d0 / n
  nu = 0
  nu(n/2, n/2) = 1
  do step = 1, steps
    mu = 0
    do i = 0, n - 1
      x = (i + 0.5d0) * h
      do j = 0, n - 1
        w = nu(j, i)
        if (w == 0) cycle
        y = (j + 0.5d0) * h
        do k = 1, maps
          u = min(max(int((c(1, k) * x + c(2, k) * y + c(3, k)) * n), 0), n - 1)
          v = min(max(int((c(4, k) * x + c(5, k) * y + c(6, k)) * n), 0), n - 1)
          mu(v, u) = mu(v, u) + p(k) * w
        end do
      end do
    end do
    nu = mu
  end do
  deallocate(mu)
end subroutine plane_ifs

subroutine plane_gifs(n, steps, maps, c, p, nu)
  implicit none
  integer, parameter :: dp = kind(1d0)
  integer, intent(in) :: n, steps, maps
  real(dp), intent(in) :: c(10, maps), p(maps)
  real(dp), intent(out) :: nu(0:n-1, 0:n-1)
  real(dp), allocatable :: x(:), y(:), w(:)
  real(dp) :: s, t, pair
  integer :: step, i, j, k, u, v, atoms

  allocate(x(n*n), y(n*n), w(n*n))
  nu = 0
  nu(n/2, n/2) = 1
  do step = 1, steps
    atoms = 0
    do i = 0, n - 1
      do j = 0, n - 1
        if (nu(j, i) == 0) cycle
        atoms = atoms + 1
        x(atoms) = (i + 0.5d0) / n
        y(atoms) = (j + 0.5d0) / n
        w(atoms) = nu(j, i)
      end do
    end do
    nu = 0
    do i = 1, atoms
      do j = 1, atoms
        pair = w(i) * w(j)
        do k = 1, maps
          s = c(1, k) * x(i) + c(2, k) * y(i) + c(3, k) * x(j) + c(4, k) * y(j) + c(5, k)
          t = c(6, k) * x(i) + c(7, k) * y(i) + c(8, k) * x(j) + c(9, k) * y(j) + c(10, k)
          u = min(max(int(s * n), 0), n - 1)
          v = min(max(int(t * n), 0), n - 1)
          nu(v, u) = nu(v, u) + p(k) * pair
        end do
      end do
    end do
    nu = nu / sum(nu)
  end do
  deallocate(x, y, w)
end subroutine plane_gifs

! Two maps a * f(x) + b of the line, where f is x or sin(pi x / 4), over a list of the support.
! The caller supplies `mu` as zeros, so the pages that no image touches cost nothing.
subroutine line_ifs(n, steps, sine, a, b, p, mu, cell, w, atoms)
  implicit none
  integer, parameter :: dp = kind(1d0)
  real(dp), parameter :: pi = 3.14159265358979323846d0
  integer, intent(in) :: n, steps, sine
  real(dp), intent(in) :: a(2), b(2), p(2)
  real(dp), intent(inout) :: mu(0:n-1)
  integer, intent(out) :: cell(n), atoms
  real(dp), intent(out) :: w(n)
  integer, allocatable :: reached(:)
  real(dp) :: f
  integer :: step, i, k, u, count

  allocate(reached(n))
  atoms = 1
  cell(1) = n / 2
  w(1) = 1
  do step = 1, steps
    count = 0
    do i = 1, atoms
      f = (cell(i) + 0.5d0) / n
      if (sine /= 0) f = sin(pi * f / 4)
      do k = 1, 2
        u = min(max(int((a(k) * f + b(k)) * n), 0), n - 1)
        if (mu(u) == 0) then
          count = count + 1
          reached(count) = u
        end if
        mu(u) = mu(u) + p(k) * w(i)
      end do
    end do
    atoms = count
    do i = 1, atoms
      cell(i) = reached(i)
      w(i) = mu(cell(i))
      mu(cell(i)) = 0
    end do
  end do
  deallocate(reached)
end subroutine line_ifs

! The limit: additions to precomputed cells, with no maps and no projection.
subroutine scatter(count, repeats, cell, w, mu)
  implicit none
  integer, parameter :: dp = kind(1d0)
  integer, intent(in) :: count, repeats, cell(count)
  real(dp), intent(in) :: w(count)
  real(dp), intent(inout) :: mu(0:*)
  integer :: i, r

  do r = 1, repeats
    do i = 1, count
      mu(cell(i)) = mu(cell(i)) + w(i)
    end do
  end do
end subroutine scatter
