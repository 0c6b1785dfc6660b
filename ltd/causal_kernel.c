/* The causal Loop-Tree Duality integrand of a scalar graph, summed over its channels. */
#include <stdint.h>
#include <stdlib.h>

#include "causal_kernel.h"
#include "channels.h"
#include "contour.h"

/* T(i, j) = [T(i - 1, j) + T(i, j - 1)] / (E_i + E_j - gap_ij), a row at a time. The diagonal holds the factors 2 E. */
INLINED Real one_loop(const Plan *plan, const Real *energy) {
  int n = plan->lines;
  Real row[n], left = all(0);
  for (int j = 0; j < n; j++) row[j] = all(j == 0);
  for (int i = 0; i < n; i++) {
    left = all(0);
    for (int j = 0; j < n; j++)
      row[j] = left = (row[j] + left) * (1 / (energy[i] + energy[j] - plan->gaps[i * n + j]));
  }
  return left;
}

INLINED Complex complex_one_loop(const Plan *plan, const Complex *energy) {
  int n = plan->lines;
  Complex row[n], left = {all(0), all(0)};
  for (int j = 0; j < n; j++) row[j] = (Complex){all(j == 0), all(0)};
  for (int i = 0; i < n; i++) {
    left = (Complex){all(0), all(0)};
    for (int j = 0; j < n; j++) {
      Complex denominator = {energy[i].re + energy[j].re - plan->gaps[i * n + j], energy[i].im + energy[j].im};
      Complex sum = {row[j].re + left.re, row[j].im + left.im};
      row[j] = left = complex_product(sum, complex_inverse(denominator));
    }
  }
  return left;
}

INLINED Real several_loops(const Plan *plan, const Real *energy, Real *values) {
  const int *code = plan->code;
  values[0] = all(1);
  for (int step = 0; step < plan->steps; step++) {
    int terms = *code++;
    if (!terms) {
      values[step + 1] = values[code[0]] * values[code[1]];
      code += 2;
      continue;
    }
    Real sum = all(0), lambda = all(-plan->inflows[step]);
    while (terms--) sum += values[*code++];
    int cut = *code++;
    for (int line = 0; line < cut; line++) lambda += energy[*code++];
    values[step + 1] = cut ? sum / lambda : sum;
  }
  Real product = all(1);
  for (int line = 0; line < plan->lines; line++) product *= 2 * energy[line];
  return values[plan->steps] / product;
}

INLINED Complex sum_channels(const Plan *plan, const Spherical *points, Real *scratch) {
  Real momenta[plan->lines][3], energy[plan->lines];
  Complex deformed[plan->lines], sum = {all(0), all(0)};
  for (int channel = 0; channel < plan->channels; channel++) {
    Real weight = map_channel(plan, channel, points, momenta);
    for (int i = 0; i < plan->lines; i++)
      energy[i] = root(dot(momenta[i], momenta[i]) + (plan->masses[i] * plan->masses[i] + LEAST_SQUARE));
    if (plan->sources) {
      Complex value = deform(plan, momenta, energy, deformed);
      value = complex_product(value, complex_one_loop(plan, deformed));
      sum.re += weight * value.re;
      sum.im += weight * value.im;
    } else {
      sum.re += weight * (plan->loops == 1 ? one_loop(plan, energy) : several_loops(plan, energy, scratch));
    }
  }
  return sum;
}

DISPATCHED static void evaluate_lanes(const Plan *plan, int used, const double *x, double *out, Real *scratch) {
  Spherical points[MAX_LOOPS];
  for (int loop = 0; loop < plan->loops; loop++) {
    Real cube[3] = {{0}}; /* Clang refuses a call that returns a vector in a DISPATCHED function */
    for (int m = 0; m < 3; m++)
      for (int lane = 0; lane < LANES; lane++)
        cube[m][lane] = lane < used ? x[3 * (lane * plan->loops + loop) + m] : 0.5;
    points[loop] = spherical(plan, cube);
  }
  Complex sum = sum_channels(plan, points, scratch);
  for (int lane = 0; lane < used; lane++) {
    *out++ = sum.re[lane];
    if (plan->sources) *out++ = sum.im[lane];
  }
}

int ltd_evaluate(const Plan *plan, int64_t count, const double *x, double *out) {
  void *scratch;
  if (posix_memalign(&scratch, sizeof(Real), (plan->steps + 1) * sizeof(Real))) return -1;
  for (int64_t first = 0; first < count; first += LANES)
    evaluate_lanes(plan, count - first < LANES ? (int)(count - first) : LANES, x + 3 * plan->loops * first,
                   out + (plan->sources ? 2 : 1) * first, scratch);
  free(scratch);
  return 0;
}
