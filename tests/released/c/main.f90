! gfortran main.f90 $(rhcore config --libs) -o main
! Prints the integral of x^2 exp(-x) over (0, infinity), which is 2.
program main
  use, intrinsic :: iso_c_binding
  use, intrinsic :: ieee_arithmetic
  implicit none

  interface
    integer(c_int) function rhcore_weight_from_formula(w, lo, hi, weight) bind(c)
      import
      character(kind=c_char), intent(in) :: w(*)
      real(c_double), value :: lo, hi
      type(c_ptr), intent(out) :: weight
    end function

    integer(c_int) function rhcore_gauss(weight, n, nodes, weights) bind(c)
      import
      type(c_ptr), value :: weight
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: nodes(n), weights(n)
    end function

    subroutine rhcore_weight_free(weight) bind(c)
      import
      type(c_ptr), value :: weight
    end subroutine
  end interface

  integer(c_size_t), parameter :: n = 400
  real(c_double) :: nodes(n), weights(n), infinity
  type(c_ptr) :: weight

  infinity = ieee_value(infinity, ieee_positive_inf)
  if (rhcore_weight_from_formula("exp(-x)" // c_null_char, 0.0_c_double, infinity, weight) /= 0) error stop 1
  if (rhcore_gauss(weight, n, nodes, weights) /= 0) error stop 1
  call rhcore_weight_free(weight)
  print *, sum(weights * nodes**2)
end program
