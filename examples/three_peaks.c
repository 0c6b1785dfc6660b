/* Three narrow peaks on the diagonal of the four-dimensional cube, from the QAIS paper.
 *
 *   cc three_peaks.c $(qais-config --cflags --libs) -o three_peaks && ./three_peaks
 */
#include <math.h>
#include <stdio.h>

#include <qais.h>

static int three_peaks(const int *ndim, const double x[], const int *ncomp, double f[], void *userdata) {
  const double *centres = userdata;
  (void)ncomp;
  f[0] = 0;
  for (int peak = 0; peak < 3; peak++) {
    double square = 0;
    for (int i = 0; i < *ndim; i++) square += (x[i] - centres[peak]) * (x[i] - centres[peak]);
    f[0] += exp(-50 * sqrt(square));
  }
  return 0;
}

int main(void) {
  double centres[] = {0.23, 0.39, 0.74}, integral, error, prob;
  int neval, fail;
  qais_integrate(4, 1, three_peaks, centres, 1, /* ndim, ncomp, integrand, userdata, nvec */
                 1e-3, 0, 0, 1,                 /* epsrel, epsabs, flags, seed */
                 0, 1000000, 1000, 500, 1000,   /* mineval, maxeval, nstart, nincrease, nbatch */
                 0, NULL, NULL,                 /* gridno, statefile, spin */
                 &neval, &fail, &integral, &error, &prob);
  printf("three peaks  %.6e +- %.1e  (%d evaluations, fail = %d)\n", integral, error, neval, fail);
  printf("exact        %.6e\n", 5.684235653e-5);
  return fail != QAIS_OK;
}
