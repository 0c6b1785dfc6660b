#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "integrand_kernel.h"

static inline double clamp(double x, double least, double most) { return x < least ? least : x > most ? most : x; }

void map_to_bounds(int64_t n, int64_t ndim, const double *lower, const double *upper, double volume, double tail,
                   const double *u, double *x, double *jacobian) {
  for (int64_t p = 0; p < n; p++) jacobian[p] = volume;
  for (int64_t axis = 0; axis < ndim; axis++) {
    double low = lower[axis], high = upper[axis];
    /* Rounding must not put a point on a bound, where the integrand may be singular. */
    double least = nextafter(low, high), most = nextafter(high, low);
    if (isfinite(low) && isfinite(high)) {
      for (int64_t at = axis; at < n * ndim; at += ndim) x[at] = clamp(low + u[at] * (high - low), least, most);
      continue;
    }
    double end = isfinite(low) ? low : isfinite(high) ? high : 0, scale = fmax(1, fabs(end)), core = 1 - tail;
    for (int64_t p = 0, at = axis; p < n; p++, at += ndim) {
      double t = clamp(u[at], 0x1p-53, 1 - 0x1p-53), s = 1 - t, inverse, along, slope;
      if (isfinite(low)) {
        inverse = 1 / s, along = tail * t * inverse - (core ? core * log1p(-t) : 0);
        slope = tail * inverse + core;
      } else if (isfinite(high)) {
        inverse = 1 / t, along = (core ? core * log(t) : 0) - tail * s * inverse;
        slope = tail * inverse + core;
      } else {
        inverse = 1 / (t * s), along = tail * (t - 0.5) * inverse + (core ? core / 2 * log(t / s) : 0);
        slope = tail * (0.5 - t * s) * inverse + core / 2;
      }
      x[at] = clamp(end + scale * along, least, most);
      jacobian[p] *= scale * slope * inverse;
    }
  }
}

void call_pointwise(enum signature signature, uintptr_t function, uintptr_t data, int64_t n, int64_t ndim, double *x,
                    double *values) {
  for (int64_t p = 0; p < n; p++, x += ndim) {
    switch (signature) {
      case POINT:
        values[p] = ((double (*)(double *, void *))function)(x, (void *)data);
        break;
      case NDIM_POINT:
        values[p] = ((double (*)(int64_t, double *, void *))function)(ndim, x, (void *)data);
        break;
      case POINT_NDIM:
        values[p] = ((double (*)(double *, size_t, void *))function)(x, (size_t)ndim, (void *)data);
        break;
      case NUMBER:
        values[p] = ((double (*)(double, void *))function)(*x, (void *)data);
        break;
    }
  }
}
