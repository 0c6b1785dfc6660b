/* Maps u[n][ndim] of the unit cube to x[n][ndim], strictly between lower[ndim] and upper[ndim], which may be infinite.
 * jacobian[n] is `volume` times the Jacobians of the infinite axes, whose maps are rational for the share `tail`
 * and logarithmic for the rest. */
void map_to_bounds(int64_t n, int64_t ndim, const double *lower, const double *upper, double volume, double tail,
                   const double *u, double *x, double *jacobian);

/* The arguments of a compiled integrand that returns a double. */
enum signature {
  POINT,          /* (double *x) */
  NDIM_POINT,     /* (int ndim, double *x, void *data) */
  POINT_NDIM,     /* (double *x, size_t ndim, void *data) */
  NUMBER          /* (double x, void *data) */
};

/* Calls the function at each of the points x[n][ndim]. `data` is ignored by functions that do not declare it. */
void call_pointwise(enum signature signature, uintptr_t function, uintptr_t data, int64_t n, int64_t ndim, double *x,
                    double *values);
