#include "lanes.h"
#include "scout_kernel.h"

INLINED int inside(int ndim, const double *x, const double *low, const double *high) {
  int i = 0;
  for (; i + 2 <= ndim; i += 2)
    if ((x[i] < low[i]) | (x[i] > high[i]) | (x[i + 1] < low[i + 1]) | (x[i + 1] > high[i + 1])) return 0;
  return i == ndim || (x[i] >= low[i] && x[i] <= high[i]);
}

void scout_add_boxes(int64_t n, int ndim, const double *x, int64_t n_boxes, const double *low, const double *high,
                     const double *heights, double *density) {
  for (int64_t p = 0; p < n; p++)
    for (int64_t b = 0; b < n_boxes; b++)
      if (inside(ndim, x + p * ndim, low + b * ndim, high + b * ndim)) density[p] += heights[b];
}

void scout_best_in_boxes(int64_t n, int ndim, const double *x, const double *value, int64_t n_boxes, const double *low,
                         const double *high, int64_t *best) {
  for (int64_t b = 0; b < n_boxes; b++) {
    best[b] = -1;
    for (int64_t p = 0; p < n; p++)
      if ((best[b] < 0 || value[p] > value[best[b]]) && inside(ndim, x + p * ndim, low + b * ndim, high + b * ndim))
        best[b] = p;
  }
}

DISPATCHED int scout_reach(int64_t n, int ndim, const double *x, int64_t n_centres, const int64_t *centres, int k,
                           double *reach) {
  double *nearest = malloc((k + 1) * sizeof *nearest);
  if (!nearest) return 0;
  for (int64_t c = 0; c < n_centres; c++) {
    const double *centre = x + centres[c] * ndim;
    for (int j = 0; j <= k; j++) nearest[j] = 1;
    for (int64_t p = 0; p < n; p++) {
      double distance = 0;
      for (int i = 0; i < ndim; i++) {
        double gap = fabs(x[p * ndim + i] - centre[i]);
        distance = gap > distance ? gap : distance;
      }
      if (distance >= nearest[k]) continue;
      int j = k;
      for (; j > 0 && distance < nearest[j - 1]; j--) nearest[j] = nearest[j - 1];
      nearest[j] = distance;
    }
    reach[c] = nearest[k];
  }
  free(nearest);
  return 1;
}

DISPATCHED int scout_isolation(int64_t n, int ndim, const float *columns, int64_t n_tested, int64_t *isolation) {
  float *distance = malloc(n * sizeof *distance);
  if (!distance) return 0;
  for (int64_t c = 0; c < n_tested; c++) {
    memset(distance, 0, n * sizeof *distance);
    for (int i = 0; i < ndim; i++) {
      const float *column = columns + i * n, centre = column[c];
      for (int64_t p = 0; p < n; p++) distance[p] += (column[p] - centre) * (column[p] - centre);
    }
    /* Non-negative floats are ordered as their bits are, and a minimum of integers vectorises. */
    typedef int32_t Bits __attribute__((may_alias));
    const Bits *bits = (const Bits *)distance;
    int32_t higher = INT32_MAX, count = 0;
    for (int64_t p = 0; p < c; p++) higher = bits[p] < higher ? bits[p] : higher;
    for (int64_t p = c + 1; p < n; p++) count += bits[p] < higher;
    isolation[c] = count;
  }
  free(distance);
  return 1;
}
