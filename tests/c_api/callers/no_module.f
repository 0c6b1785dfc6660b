      program bare
      implicit none
      double precision area, error, prob
      integer neval, fail
      external ramp
      call qais_integrate(2, 1, ramp, 0, 1, 1d-3, 0d0, 0, 0, 0, 50000,
     &  1000, 500, 1000, 0, '', -1, neval, fail, area, error, prob)
      write (*, '(i0, f5.2)') fail, area
      end

      integer function ramp(ndim, x, ncomp, f)
      integer ndim, ncomp
      double precision x(ndim), f(ncomp)
      f(1) = 4*x(1)*x(2)
      ramp = 0
      end
