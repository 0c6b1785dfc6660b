#include <math.h>
#include <stdlib.h>

#include "qais_hep/_core/dispatch.h"
#include "scout_kernel.h"

enum { BLOCK = 32 };
enum { SCREENED = 8 }; /* the axes on which a block of points is tested all at once */

INLINED int inside(int ndim, const double *x, const double *low, const double *high) {
  for (int i = 0; i < ndim; i++)
    if (x[i] < low[i] || x[i] > high[i]) return 0;
  return 1;
}

DISPATCHED void scout_add_boxes(int64_t n, int ndim, const double *x, int64_t n_boxes, const double *low,
                                const double *high, const double *heights, double *density) {
  const int screened = ndim < SCREENED ? ndim : SCREENED;
  for (int64_t done = 0; done < n; done += BLOCK, x += BLOCK * ndim) {
    int count = n - done < BLOCK ? (int)(n - done) : BLOCK;
    float columns[SCREENED][BLOCK];
    for (int p = 0; p < BLOCK; p++)
      for (int i = 0; i < screened; i++) columns[i][p] = p < count ? (float)x[p * ndim + i] : -1;
    for (int64_t b = 0; b < n_boxes; b++) {
      int32_t within[BLOCK], any = 0;
      for (int p = 0; p < BLOCK; p++) within[p] = 1;
      for (int i = 0; i < screened; i++) {
        float from = (float)low[b * ndim + i], to = (float)high[b * ndim + i]; /* rounding keeps the order */
        for (int p = 0; p < BLOCK; p++) within[p] &= (columns[i][p] >= from) & (columns[i][p] <= to);
      }
      for (int p = 0; p < BLOCK; p++) any |= within[p];
      for (int p = 0; any && p < count; p++)
        if (within[p] && inside(ndim, x + p * ndim, low + b * ndim, high + b * ndim)) density[done + p] += heights[b];
    }
  }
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

/* Squared distances from point c to the points from `start` up to `stop`. */
INLINED void distances(int64_t n, int ndim, const float *columns, int64_t c, int64_t start, int64_t stop, float *out) {
  for (int64_t p = 0; p < stop - start; p++) out[p] = 0;
  for (int i = 0; i < ndim; i++) {
    const float *column = columns + i * n + start, centre = columns[i * n + c];
    for (int64_t p = 0; p < stop - start; p++) out[p] += (column[p] - centre) * (column[p] - centre);
  }
}

DISPATCHED int scout_isolation(int64_t n, int ndim, const float *columns, int64_t n_tested, float near,
                               int64_t *isolation) {
  float *distance = malloc(n * sizeof *distance);
  if (!distance) return 0;
  for (int64_t c = 0; c < n_tested; c++) {
    /* Neighbours have much the same value, so a higher one is soon met by going up the order. */
    int found = 0;
    for (int64_t stop = c; stop >= 2 * BLOCK && !found; stop -= 2 * BLOCK) {
      float part[2 * BLOCK];
      distances(n, ndim, columns, c, stop - 2 * BLOCK, stop, part);
      for (int p = 0; p < 2 * BLOCK; p++) found += part[p] < near * near;
    }
    isolation[c] = 0;
    if (found) continue;
    distances(n, ndim, columns, c, 0, n, distance);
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
