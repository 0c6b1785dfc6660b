! An event generator in the old style, written for Cuba and relinked
! as it is: common blocks, a warm-up and a production run, two workers,
! and a weighted histogram that the hooks collect from them.
!
!   gfortran cuba_generator.f $(qais-config --cuba-libs) -o generator
!
! The process is the decay of a muon. x is twice the electron's energy
! in units of the muon's mass. The rate is 1, and the spectrum is
! 2 x**2 (3 - 2 x).
      program generator
      implicit none
      integer nbins, ncores, niter
      parameter (nbins = 5, ncores = 2, niter = 10)
      double precision bins(nbins, niter), part(nbins, niter)
      double precision rate, error, prob, mean, spread, x0, x1
      integer neval, fail, core, i, status
      integer*8 spin
      external decay, reset, store

      spin = -1
      call cubacores(ncores, 1000)

! The warm-up leaves what it has learned in slot 1.
      call vegas(2, 1, decay, 0, 1, 0d0, 0d0, 0, 1, 0, 20000,
     &  2000, 0, 1000, 1, '', spin, neval, fail, rate, error, prob)
      write (*, 10) 'warm-up   ', rate, error, neval

      call cubainit(reset, 0)
      call cubaexit(store, 0)
      call vegas(2, 1, decay, 0, 1, 0d0, 0d0, 0, 1, 0, niter*10000,
     &  10000, 0, 1000, 1, '', spin, neval, fail, rate, error, prob)
      write (*, 10) 'production', rate, error, neval
      if (fail .lt. 0) stop 1

      bins = 0
      do core = 0, ncores - 1
        open (20, file='bins.'//char(48 + core), form='unformatted',
     &    status='old', iostat=status)
        if (status .ne. 0) cycle
        read (20) part
        close (20, status='delete')
        bins = bins + part
      enddo

! Each iteration gives an estimate of its own.
      do i = 1, nbins
        mean = sum(bins(i, :))/niter
        spread = sqrt(sum((bins(i, :) - mean)**2)/niter/(niter - 1))
        x0 = dble(i - 1)/nbins
        x1 = dble(i)/nbins
        write (*, 20) x0, x1, mean, spread,
     &    x1**3*(2 - x1) - x0**3*(2 - x0)
      enddo
   10 format (a, es15.7, ' +-', es9.2, i10, ' evaluations')
   20 format ('x', f4.1, ' -', f4.1, es14.6, ' +-', es9.2,
     &  '  exact', es14.6)
      end

      integer function decay(ndim, r, ncomp, f, user, nvec, core,
     &  weight, iter)
      implicit none
      integer ndim, ncomp, user, nvec, core, iter, bin
      double precision r(ndim), f(ncomp), weight, x, y, bins
      common /histo/ bins(5, 10)

! y is the same for the electron's antineutrino, from 1 - x to 1.
      x = r(1)
      y = 1 - x*r(2)
      f(1) = 12*y*(1 - y)*x
      bin = 1 + int(5*x)
      bins(bin, iter) = bins(bin, iter) + weight*f(1)
      decay = 0
      end

      subroutine reset(user, core)
      implicit none
      integer user, core
      double precision bins
      common /histo/ bins(5, 10)
      bins = 0
      end

      subroutine store(user, core)
      implicit none
      integer user, core
      double precision bins
      common /histo/ bins(5, 10)
      if (core .eq. 32768) return
      open (20, file='bins.'//char(48 + core), form='unformatted')
      write (20) bins
      close (20)
      end
