#include <math.h>

#include "qais_hep/_core/dispatch.h"
#include "shear_kernel.h"

enum { BLOCK = 32, MOST_AXES = 64 };

/* Whole blocks are computed even at the end, so that a point takes the same instructions wherever its batch was cut. */
DISPATCHED void shear_points(int64_t n, int ndim, const double *shear, int back, double *points) {
  for (int64_t done = 0; done < n; done += BLOCK, points += BLOCK * ndim) {
    int count = n - done < BLOCK ? (int)(n - done) : BLOCK;
    double x[MOST_AXES][BLOCK], moved[BLOCK];
    for (int i = 0; i < ndim; i++) {
      const double *row = shear + i * ndim;
      for (int p = 0; p < BLOCK; p++) x[i][p] = points[(p < count ? p : 0) * ndim + i], moved[p] = row[i];
      for (int j = 0; j < i; j++)
        for (int p = 0; p < BLOCK && row[j]; p++) moved[p] += row[j] * x[j][p];
      for (int p = 0; p < BLOCK; p++) {
        double place = back ? x[i][p] + moved[p] : x[i][p] - moved[p];
        place -= place == 1 ? 0 : floor(place); /* on an axis with no shear, the upper face stays where it is */
        place = place > 0x1p-200 ? place : 0x1p-200;
        moved[p] = place < 1 ? place : 1 - 0x1p-53;
        if (back) x[i][p] = moved[p];
      }
      for (int p = 0; p < count; p++) points[p * ndim + i] = moved[p];
    }
  }
}
