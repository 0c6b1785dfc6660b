! A narrow resonance in x + y: integrate it, then draw unweighted events from the state that the run has learned.
!
!   gfortran resonance.f90 $(qais-config --cflags --libs) -o resonance && ./resonance
program resonance
  use qais
  implicit none
  integer, parameter :: slot = 1, n = 10000
  integer, external :: breit_wigner
  double precision :: width = 0.01d0, integral, error, prob, x(2, n), weight(n)
  integer :: neval, fail
  integer(8) :: trials

  call qais_integrate(2, 1, breit_wigner, width, 1, 1d-4, 0d0, 0, 1, 0, 1000000, 1000, 500, 1000, slot, "", -1, &
                      neval, fail, integral, error, prob)
  if (fail /= QAIS_OK) error stop "the integral did not converge"
  print "(a, es13.6, a, es8.1, a, i0, a)", "resonance ", integral, " +-", error, "  (", neval, " evaluations)"
  print "(a, es13.6)", "exact     ", 2 * atan(1 / width) - width * log(1 + 1 / width**2)

  call qais_events(slot, 2, breit_wigner, width, 1, n, 1, x, weight, trials, integral, error, fail)
  if (fail /= QAIS_OK) error stop "no events"
  print "(i0, a, i0, a, f5.3, a)", n, " events from ", trials, " trials, ", &
    sum(weight, mask=abs(x(1, :) + x(2, :) - 1) < width) / sum(weight), " of them within one width"
end program

integer function breit_wigner(ndim, x, ncomp, f, width)
  implicit none
  integer, intent(in) :: ndim, ncomp
  double precision, intent(in) :: x(ndim), width
  double precision, intent(out) :: f(ncomp)
  f(1) = width / ((x(1) + x(2) - 1)**2 + width**2)
  breit_wigner = 0
end function
