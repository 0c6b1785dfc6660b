/* Sums in two words each, so that the rounded total does not depend on how the points were split into batches. */
#include <float.h>
#include <math.h>

#include "qais_hep/_core/dispatch.h"
#include "tally_kernel.h"

/* A fused multiply-add would round a term differently from one sum to the next, and spoil the error term. */
#ifdef __clang__
#pragma clang fp contract(off)
#else
#pragma GCC optimize("fp-contract=off")
#endif

static inline void add(double *high, double *low, double term) {
  double sum = *high + term, taken = sum - *high;
  *low += (*high - (sum - taken)) + (term - taken);
  *high = sum;
}

static inline int exponent_of(double x) {
  int exponent;
  frexp(x, &exponent);
  return exponent < -1000 ? -1000 : exponent;
}

static inline void rank(double *top, double size) {
  int at = TOP - 1;
  for (; at > 0 && size > top[at - 1]; at--) top[at] = top[at - 1];
  top[at] = size;
}

void tally_points(int64_t n, int64_t first, int64_t n_groups, int64_t n_components, int64_t n_values,
                  const double *weight, const double *values, double *totals, double *top, int64_t *largest_at,
                  double *least) {
  double *high = totals, *low = totals + (n_groups + 2) * n_values;
  for (int64_t c = 0; c < n_components; c++, top += TOP) {
    double size[2] = {0, 0}, square[2] = {0, 0}, smallest = DBL_MAX, above_zero = DBL_MAX;
    for (int64_t p = 0; p < n; p++) {
      double term = fabs(weight[p] * values[p * n_components + c]);
      smallest = term < smallest ? term : smallest;
      double positive = term > 0 ? term : DBL_MAX;
      above_zero = positive < above_zero ? positive : above_zero;
      if (term <= top[TOP - 1]) continue;
      if (term > top[0]) largest_at[c] = first + p;
      rank(top, term);
    }
    least[2 * c] = smallest, least[2 * c + 1] = above_zero;
    double scale = ldexp(1, -exponent_of(top[0]));
    for (int64_t p = 0, group = first % n_groups; p < n; p++, group = group + 1 == n_groups ? 0 : group + 1) {
      double term = weight[p] * values[p * n_components + c];
      add(high + group * n_values + c, low + group * n_values + c, term);
      add(size, size + 1, fabs(term));
      add(square, square + 1, (term * scale) * (term * scale));
    }
    high[n_groups * n_values + c] = size[0], low[n_groups * n_values + c] = size[1];
    high[(n_groups + 1) * n_values + c] = square[0], low[(n_groups + 1) * n_values + c] = square[1];
  }
}

void tally_fills(int64_t n, int64_t first, int64_t n_groups, int64_t n_components, int64_t n_values, int64_t n_fills,
                 const double *weight, const int64_t *bin, const double *amount, double *totals) {
  double *low = totals + (n_groups + 2) * n_values;
  for (int64_t p = 0; p < n; p++)
    for (int64_t k = p * n_fills; k < (p + 1) * n_fills; k++)
      if (bin[k] >= 0 && bin[k] < n_values - n_components) {
        int64_t at = (first + p) % n_groups * n_values + n_components + bin[k];
        add(totals + at, low + at, weight[p] * amount[k]);
      }
}

void tally_merge(int64_t n_groups, int64_t n_components, int64_t n_values, double *totals, double *top,
                 int64_t *largest_at, const double *other_totals, const double *other_top, const int64_t *other_at) {
  int64_t plane = (n_groups + 2) * n_values, squares = (n_groups + 1) * n_values;
  for (int64_t at = 0; at < squares; at++) {
    add(totals + at, totals + plane + at, other_totals[at]);
    totals[plane + at] += other_totals[plane + at];
  }
  for (int64_t c = 0; c < n_components; c++, top += TOP, other_top += TOP) {
    double most = fmax(top[0], other_top[0]), *high = totals + squares + c, *low = high + plane;
    int own = 2 * (exponent_of(top[0]) - exponent_of(most));
    int other = 2 * (exponent_of(other_top[0]) - exponent_of(most));
    *high = ldexp(*high, own);
    *low = ldexp(*low, own) + ldexp(other_totals[plane + squares + c], other);
    add(high, low, ldexp(other_totals[squares + c], other));
    if (other_top[0] > top[0]) largest_at[c] = other_at[c];
    for (int k = 0; k < TOP && other_top[k] > top[TOP - 1]; k++) rank(top, other_top[k]);
  }
}
