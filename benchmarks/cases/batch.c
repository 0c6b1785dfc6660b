/* The batch form of a set of cases, for callers in Python. */
#include "cases.h"

void evaluate(const Case *test, long n, const double *x, double *f) {
  for (long i = 0; i < n; i++) f[i] = test->f(x + i * test->ndim, test->ndim);
}
