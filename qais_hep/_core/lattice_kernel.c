#include <math.h>

#include "qais_hep/_core/dispatch.h"
#include "lattice_kernel.h"

enum { BLOCK = 32 };

/* The map whose slope rises as 2t - t^2 over a ramp at each end, and is constant between them. */
INLINED void ramp(double width, double *u, double *jacobian) {
  double slope = 1 / (1 - 2 * width / 3), inverse = 1 / width;
  for (int p = 0; p < BLOCK; p++) {
    double near = u[p] < 0.5 ? u[p] : 1 - u[p], inside = near < width ? near : width, t = inside * inverse;
    double moved = slope * (inside * t * (1 - t * (1. / 3)) + (near - inside));
    u[p] = u[p] < 0.5 ? moved : 1 - moved;
    jacobian[p] *= slope * t * (2 - t);
  }
}

/* u + strength sin(2 pi u) / 2 pi. The series are in the angle from the nearer quarter turn. */
INLINED void warp(const double *strength, double *u, double *jacobian) {
  for (int p = 0; p < BLOCK; p++) {
    double angle = 2 * M_PI * (fabs(u[p] - 0.5) - 0.25), square = angle * angle, odd = 1, even = 1;
#pragma GCC unroll 8
    for (int k = 16; k > 0; k -= 2) {
      odd = 1 - odd * (square * (1. / (k * (k + 1))));
      even = 1 - even * (square * (1. / (k * (k - 1))));
    }
    jacobian[p] *= 1 + strength[p] * odd * angle;
    u[p] += strength[p] * (u[p] < 0.5 ? even : -even) * (0.5 / M_PI);
  }
}

/* Whole blocks are computed even at the end, so that a point takes the same instructions wherever its batch was cut. */
DISPATCHED void lattice_points(int64_t start, int64_t stop, int ndim, int64_t n, const double *vector, int64_t n_shifts,
                               const double *shifts, const double *warps, const double *fold, double *u,
                               double *jacobian) {
  int64_t j = start / n_shifts, copy = start % n_shifts;
  const double size = (double)n, inverse = 1 / size;
  for (int64_t done = 0; done < stop - start; done += BLOCK) {
    int count = stop - start - done < BLOCK ? (int)(stop - start - done) : BLOCK;
    double index[BLOCK], column[BLOCK], strength[BLOCK], product[BLOCK];
    int64_t row[BLOCK];
    for (int p = 0; p < BLOCK; p++) {
      index[p] = (double)j, row[p] = copy * ndim, product[p] = 1;
      if (++copy == n_shifts) copy = 0, j++;
    }
    for (int i = 0; i < ndim; i++) {
      for (int p = 0; p < BLOCK; p++) column[p] = shifts[row[p] + i];
      for (int p = 0; p < BLOCK; p++) {
        double whole = index[p] * vector[i]; /* exact, being below 2^53 */
        double moved = (whole - floor(whole * inverse) * size) * inverse + column[p];
        column[p] = moved - floor(moved);
      }
      if (warps) {
        for (int p = 0; p < BLOCK; p++) strength[p] = warps[row[p] + i];
        warp(strength, column, product);
      }
      for (int p = 0; p < BLOCK; p++) column[p] = column[p] < 0x1p-54 ? 0x1p-54 : column[p];
      for (int p = 0; p < BLOCK; p++) column[p] = column[p] < 1 ? column[p] : 1 - 0x1p-53;
      if (fold[i] < 0)
        for (int p = 0; p < BLOCK; p++) column[p] = 2 * (column[p] < 0.5 ? column[p] : 1 - column[p]);
      else if (fold[i] > 0)
        ramp(fold[i], column, product);
      for (int p = 0; p < count; p++) u[(done + p) * ndim + i] = column[p] < 1 ? column[p] : 1 - 0x1p-53;
    }
    for (int p = 0; p < count; p++) jacobian[done + p] = product[p];
  }
}
