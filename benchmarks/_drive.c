/* Calls the Vegas of a shared library on one case, with the arguments of a typical Cuba program.
 *
 *   drive LIBRARY CASE_INDEX
 *
 * Each line of input, "NDIM MAXEVAL EPSREL NSTART SEED", is one call. Its answer is a line
 * "VALUE ERROR CALLS NEVAL FAIL CPU_SECONDS PEAK_KILOBYTES".
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "cases.h"

enum { NINCREASE = 500, NBATCH = 1000 };

typedef int Integrand(const int *, const double *, const int *, double *, void *);
typedef void Vegas(int, int, Integrand *, void *, int, double, double, int, int, int, int, int, int, int, int,
                   const char *, void *, int *, int *, double *, double *, double *);

static long calls;

static int integrand(const int *ndim, const double *x, const int *ncomp, double *f, void *test) {
  (void)ncomp;
  calls++;
  *f = ((const Case *)test)->f(x, *ndim);
  return 0;
}

static double cpu_seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* getrusage would not do: its peak starts at that of the parent process. */
static long peak_kilobytes(void) {
  long peak = -1;
  char line[256];
  FILE *status = fopen("/proc/self/status", "r");
  if (!status) return peak;
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &peak);
  fclose(status);
  return peak;
}

int main(int argc, char **argv) {
  if (argc != 3) return fputs("usage: drive LIBRARY CASE_INDEX\n", stderr), 2;
  void *library = dlopen(argv[1], RTLD_NOW | RTLD_GLOBAL);
  Vegas *vegas = library ? (Vegas *)dlsym(library, "Vegas") : NULL;
  if (!vegas) return fprintf(stderr, "%s\n", dlerror()), 2;
  const Case *test = cases + atoi(argv[2]);

  int ndim, maxeval, nstart, seed;
  double epsrel;
  while (scanf("%d %d %lf %d %d", &ndim, &maxeval, &epsrel, &nstart, &seed) == 5) {
    int neval = -1, fail = -1;
    double value = NAN, error = NAN, prob, start = cpu_seconds();
    calls = 0;
    vegas(ndim, 1, integrand, (void *)test, 1, epsrel, 0, 0, seed, 0, maxeval, nstart, NINCREASE, NBATCH, 0, NULL, NULL,
          &neval, &fail, &value, &error, &prob);
    double seconds = cpu_seconds() - start;
    printf("%.17g %.17g %ld %d %d %.9f %ld\n", value, error, calls, neval, fail, seconds, peak_kilobytes());
    fflush(stdout);
  }
  return 0;
}
