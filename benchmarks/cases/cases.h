/* A set of test integrals over the unit hypercube, each with its exact value. */
#include <math.h>

typedef struct {
  const char *name;
  int ndim;
  double (*f)(const double *x, int ndim);
  double exact;
} Case;

extern const Case cases[];
extern const int n_cases;

static inline double sq(double x) { return x * x; }

/* Squared distance from the point (c, ..., c). */
static inline double dist2(const double *x, int ndim, double c) {
  double sum = 0;
  for (int i = 0; i < ndim; i++) sum += sq(x[i] - c);
  return sum;
}

static inline double dist2_to(const double *x, int ndim, const double *centre) {
  double sum = 0;
  for (int i = 0; i < ndim; i++) sum += sq(x[i] - centre[i]);
  return sum;
}

static inline double dot(const double *x, int ndim, const double *a) {
  double sum = 0;
  for (int i = 0; i < ndim; i++) sum += a[i] * x[i];
  return sum;
}

/* The highest coefficient comes first. */
static inline double cubic(const double *c, double t) { return ((c[0] * t + c[1]) * t + c[2]) * t + c[3]; }
