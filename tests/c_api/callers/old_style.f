! Fortran habits: no module, a subroutine for an integrand, constants
! for arguments, padded names, and a call inside a write statement.
      program old
      implicit none
      double precision area
      character*40 name
      write (*, '(a)') 'before'
      open (11, file='log')
      write (11, '(a)') 'once'
      name = ' '
      write (*, '(a, f5.2)') 'blank', area(name)
      name = 'padded'
      call cubacores(1, 1000)
      write (*, '(a, f5.2)') 'padded', area(name)
      call noisy
      end

      double precision function area(name)
      implicit none
      character*(*) name
      double precision error, prob
      integer neval, fail
      external ramp
      call vegas(2, 1, ramp, 0, 1, 0d0, 0d0, 0, 0, 0, 20000, 1000, 500,
     &  1000, 0, name, -1, neval, fail, area, error, prob)
      end

      subroutine noisy
      implicit none
      double precision area, error, prob
      integer*8 neval, spin
      integer fail
      external ramp, hello
      spin = -1
      write (*, '(a)') 'pending'
      call cubainit(hello, 0)
      call llvegas(2, 1, ramp, 0, 1_8, 0d0, 0d0, 0, 0, 0_8, 2000_8,
     &  1000_8, 500_8, 1000_8, 0, %VAL(0_8), spin, neval, fail, area,
     &  error, prob)
      write (*, '(i0, 1x, i0)') neval, spin
      end

      subroutine hello(user, core)
      integer user, core
      write (*, '(a, i0)') 'hello from ', core
      end

      subroutine ramp(ndim, x, ncomp, f)
      integer ndim, ncomp
      double precision x(ndim), f(ncomp)
      f(1) = 4*x(1)*x(2)
      end
