/* c_interface WORKERS POINTS MICROSECONDS: one call starts the library; prints the seconds that another takes. */
#include <cuba.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double seconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int integrand(const int *ndim, const double x[], const int *ncomp, double f[], void *cost) {
  (void)ndim, (void)ncomp;
  if (cost)
    for (double end = seconds(CLOCK_THREAD_CPUTIME_ID) + *(double *)cost; seconds(CLOCK_THREAD_CPUTIME_ID) < end;)
      continue;
  *f = 1 / (1.1 - x[0] * x[1] * x[2]);
  return 0;
}

static void integrate(int workers, int points, double *cost) {
  double integral, error, prob;
  int neval, fail, portion = 10000;
  cubacores(&workers, &portion);
  Vegas(3, 1, integrand, cost, 1, 0, 0, 0, 1, 0, points, 1000, 500, 1000, 0, NULL, NULL, &neval, &fail, &integral,
        &error, &prob);
  if (fail < 0) exit(1);
}

int main(int argc, char **argv) {
  integrate(0, 1000, NULL);
  if (argc < 4) return 0;
  double cost = 1e-6 * atof(argv[3]), start = seconds(CLOCK_MONOTONIC);
  integrate(atoi(argv[1]), atoi(argv[2]), &cost);
  printf("%.6f\n", seconds(CLOCK_MONOTONIC) - start);
}
