/* Arithmetic on vectors of hidden states, shared by the chain's kernels.
 * The bond dimension chi is 1 or a multiple of LANES, and is a constant wherever these are inlined. */
#ifndef QAIS_LANES_H
#define QAIS_LANES_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "qais_hep/_core/dispatch.h"

#pragma GCC diagnostic ignored "-Wpsabi" /* vectors are passed to inlined functions only */

enum { CELLS = 64, KNOTS = CELLS + 1, BLOCK = 32, LANES = 8, MOST_STATES = 32 };

typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef float HalfLanes __attribute__((vector_size(2 * LANES), aligned(4), may_alias));
#define AT(address) (*(Lanes *)(address))
#define EACH(h, chi) for (int h = 0; h < (chi); h += LANES)

#define BY_BOND(chi, function, ...)                   \
  switch (chi) {                                      \
    case 1: function(1, __VA_ARGS__); break;          \
    case 8: function(8, __VA_ARGS__); break;          \
    case 16: function(16, __VA_ARGS__); break;        \
    default: function(MOST_STATES, __VA_ARGS__);      \
  }

/* Products of small probabilities would pass through denormal numbers, which are very slow. */
#ifdef __SSE__
#include <xmmintrin.h>
#define FLUSH_DENORMALS unsigned saved_mode = _mm_getcsr(); _mm_setcsr(saved_mode | 0x8040)
#define RESTORE_DENORMALS _mm_setcsr(saved_mode)
#else
#define FLUSH_DENORMALS
#define RESTORE_DENORMALS
#endif

INLINED float total(Lanes v) {
  HalfLanes half = __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
  half += __builtin_shufflevector(half, half, 2, 3, 2, 3);
  return half[0] + half[1];
}

/* out[BLOCK][chi] = in[BLOCK][chi] x matrix[chi][chi]. Four points share each load of the matrix. */
INLINED void times_matrix(const int chi, const float *in, const float *matrix, float *out) {
  if (chi == 1) {
    for (int p = 0; p < BLOCK; p++) out[p] = in[p] * matrix[0];
    return;
  }
  const int width = chi > LANES ? 2 : 1, height = 8 / width;
  for (int p = 0; p < BLOCK; p += height)
    for (int g = 0; g < chi; g += width * LANES) {
      Lanes sum[8] = {{0}};
      for (int h = 0; h < chi; h++)
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++)
          sum[k] += in[(p + k / width) * chi + h] * AT(matrix + h * chi + g + k % width * LANES);
#pragma GCC unroll 8
      for (int k = 0; k < 8; k++) AT(out + (p + k / width) * chi + g + k % width * LANES) = sum[k];
    }
}

/* The cell of each of BLOCK coordinates, and the place along it from 0 to 1. */
INLINED void find_cells(const double *knots, const double *x, int32_t *cell, float *along) {
  for (int p = 0; p < BLOCK; p++) cell[p] = 0;
  for (int step = CELLS / 2; step; step /= 2)
    for (int p = 0; p < BLOCK; p++) cell[p] += step & -(knots[cell[p] + step] <= x[p]);
  for (int p = 0; p < BLOCK; p++) along[p] = (float)((x[p] - knots[cell[p]]) / (knots[cell[p] + 1] - knots[cell[p]]));
}

/* Bayes' rule at one site, for BLOCK points: writes the posterior and the conditional density. */
INLINED void observe(const int chi, const float *emit, const int32_t *cell, const float *along, const float *prior,
                     float *posterior, float *density) {
  if (chi == 1) {
    for (int p = 0; p < BLOCK; p++) density[p] = emit[cell[p]] * (1 - along[p]) + emit[cell[p] + 1] * along[p];
    for (int p = 0; p < BLOCK; p++) posterior[p] = 1;
    return;
  }
  for (int p = 0; p < BLOCK; p++) {
    const float *left = emit + cell[p] * chi;
    Lanes sum = {0};
    EACH(h, chi) {
      Lanes likelihood = AT(left + h) * (1 - along[p]) + AT(left + chi + h) * along[p];
      sum += AT(posterior + p * chi + h) = AT(prior + p * chi + h) * likelihood;
    }
    density[p] = total(sum);
  }
  float inverse[BLOCK];
  for (int p = 0; p < BLOCK; p++) inverse[p] = 1 / density[p];
  for (int p = 0; p < BLOCK; p++) EACH(h, chi) AT(posterior + p * chi + h) *= inverse[p];
}

#endif
