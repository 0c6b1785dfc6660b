/* Fortran's way of calling qais_integrate: all by pointer, with the length of `statefile` at the end. Compilers pass
 * that length in 32 or 64 bits, and the low half is right in both. */
#include "qais.h"

#define FORTRAN_INTEGRATE(name, Count)                                                                                \
  void name(const int *ndim, const int *ncomp, qais_integrand integrand, void *userdata, const Count *nvec,           \
            const double *epsrel, const double *epsabs, const int *flags, const int *seed, const Count *mineval,      \
            const Count *maxeval, const Count *nstart, const Count *nincrease, const Count *nbatch, const int *gridno, \
            const char *statefile, void *spin, Count *neval, int *fail, double *integral, double *error, double *prob, \
            int length)

#define FORTRAN_ARGUMENTS                                                                                             \
  ndim, ncomp, integrand, userdata, nvec, epsrel, epsabs, flags, seed, mineval, maxeval, nstart, nincrease, nbatch,   \
      gridno, statefile, spin, neval, fail, integral, error, prob, length

FORTRAN_INTEGRATE(qais_integrate_, int);
FORTRAN_INTEGRATE(qais_integrate64_, long long);
