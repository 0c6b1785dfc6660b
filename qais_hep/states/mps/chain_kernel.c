/* The hidden state's distribution is carried in single precision, and then taken as exact: each conditional
 * distribution is inverted in double precision, so the density returned is that of the map to rounding.
 * Blocks are padded, so that a point takes the same instructions wherever its batch was cut. */
#include "lanes.h"
#include "chain_kernel.h"

typedef double Doubles __attribute__((vector_size(32), aligned(8), may_alias));
typedef int32_t Flags __attribute__((vector_size(4 * LANES)));
#define DOUBLES(address) (*(const Doubles *)(address))

enum { GUIDES = 256 }; /* with one hidden state, the signposts' room holds the cell at each multiple of 1 / GUIDES */

void chain_tabulate(Chain *chain) {
  int chi = chain->chi;
  for (int i = 0; i < chain->ndim; i++) {
    const double *knots = chain->knots + i * KNOTS, *emit = chain->emit + i * KNOTS * chi;
    double *below = chain->below + i * KNOTS * chi;
    float *signposts = chain->signposts + i * 9 * chi * LANES;
    for (int h = 0; h < chi; h++) below[h] = 0;
    for (int k = 0; k < CELLS; k++)
      for (int h = 0, at = k * chi; h < chi; h++, at++) {
        below[at + chi] = below[at] + (knots[k + 1] - knots[k]) * (emit[at] + emit[at + chi]) / 2;
        signposts[((1 + k / LANES) * chi + h) * LANES + k % LANES] = (float)below[at];
        if (k % LANES == 0) signposts[h * LANES + k / LANES] = (float)below[at];
      }
    for (int slot = 0, k = 0; slot < GUIDES && chi == 1; slot++) {
      while (k < CELLS - 1 && below[k + 1] * GUIDES <= slot) k++;
      ((uint8_t *)signposts)[slot] = (uint8_t)k;
    }
    for (int at = 0; at < KNOTS * chi; at++) chain->rough_emit[i * KNOTS * chi + at] = (float)emit[at];
  }
}

/* The last of eight signposts that a point has passed. */
INLINED int passed(Lanes signposts, double u) {
  Flags beyond = (Flags)(signposts <= (float)u);
  beyond += __builtin_shufflevector(beyond, beyond, 4, 5, 6, 7, 4, 5, 6, 7);
  beyond += __builtin_shufflevector(beyond, beyond, 2, 3, 2, 3, 2, 3, 2, 3);
  int count = -beyond[0] - beyond[1];
  return count ? count - 1 : 0;
}

/* Eight signposts of the mixture of the hidden states. */
INLINED Lanes mixed(const int chi, const float *prior, const float *signposts) {
  Lanes sum[2] = {{0}};
#pragma GCC unroll 32
  for (int h = 0; h < chi; h++) sum[h % 2] += prior[h] * AT(signposts + h * LANES);
  return sum[0] + sum[1];
}

/* The cell of each point, or one beside it, in two rounds of eight signposts. */
INLINED void guess_cells(const int chi, int site, const float *signposts, const float *prior, const double *u,
                         int32_t *cell) {
  if (site == 0) { /* every point has the same prior */
    Lanes shared[9];
    for (int group = 0; group < 9; group++) shared[group] = mixed(chi, prior, signposts + group * chi * LANES);
    for (int p = 0; p < BLOCK; p++) cell[p] = passed(shared[0], u[p]);
    for (int p = 0; p < BLOCK; p++) cell[p] = LANES * cell[p] + passed(shared[1 + cell[p]], u[p]);
    return;
  }
  for (int p = 0; p < BLOCK; p += 8) {
    Lanes sum[8] = {{0}};
    for (int h = 0; h < chi; h++)
#pragma GCC unroll 8
      for (int k = 0; k < 8; k++) sum[k] += prior[(p + k) * chi + h] * AT(signposts + h * LANES);
#pragma GCC unroll 8
    for (int k = 0; k < 8; k++) cell[p + k] = passed(sum[k], u[p + k]);
  }
  for (int p = 0; p < BLOCK; p++)
    cell[p] = LANES * cell[p] + passed(mixed(chi, prior + p * chi, signposts + (1 + cell[p]) * chi * LANES), u[p]);
}

/* The sums over hidden states of the prior, and of the prior times the mass below a cell and its two densities. */
INLINED Doubles mix(const int chi, const float *prior, const double *below, const double *emit) {
  Doubles a = {0}, b = {0}, c = {0}, d = {0};
#pragma GCC unroll 8
  for (int h = 0; h < chi; h += 4) {
    Doubles share = __builtin_convertvector(*(const HalfLanes *)(prior + h), Doubles);
    a += share, b += share * DOUBLES(below + h), c += share * DOUBLES(emit + h), d += share * DOUBLES(emit + chi + h);
  }
  Doubles ab = __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
  Doubles cd = __builtin_shufflevector(c, d, 0, 4, 2, 6) + __builtin_shufflevector(c, d, 1, 5, 3, 7);
  return __builtin_shufflevector(ab, cd, 0, 1, 4, 5) + __builtin_shufflevector(ab, cd, 2, 3, 6, 7);
}

INLINED void invert_site(const int chi, const Chain *chain, int site, const float *prior, double *column,
                         int32_t *cell, float *along, double *density) {
  const double *knots = chain->knots + site * KNOTS;
  const double *emit = chain->emit + site * KNOTS * chi, *below = chain->below + site * KNOTS * chi;
  const float *signposts = chain->signposts + site * 9 * chi * LANES;
  double norm[BLOCK], rest[BLOCK], left[BLOCK], right[BLOCK], edge[BLOCK], width[BLOCK];
  for (int p = 0; p < BLOCK && chi == 1; p++) {
    double u = column[p];
    int k = ((const uint8_t *)signposts)[u > 0 ? u < 1 ? (int)(u * GUIDES) : GUIDES - 1 : 0];
    k += (below[k + 1] <= u) & (k < CELLS - 1);
    while (below[k + 1] <= u && k < CELLS - 1) k++;
    rest[p] = u - below[k], left[p] = emit[k], right[p] = emit[k + 1];
    edge[p] = knots[k], width[p] = knots[k + 1] - knots[k];
  }
  if (chi > 1) guess_cells(chi, site, signposts, prior, column, cell);
  for (int p = 0; p < BLOCK && chi > 1; p++)
    /* The signposts are rounded, so the cell may lie a little further on. It is sought in one direction only. */
    for (int k = cell[p], direction = 0;; k += direction) {
      Doubles sums = mix(chi, prior + p * chi, below + k * chi, emit + k * chi);
      double mass = column[p] * sums[0] - sums[1], across = knots[k + 1] - knots[k];
      if (__builtin_expect(mass < 0 && k > 0 && direction <= 0, 0)) {
        direction = -1;
      } else if (__builtin_expect(2 * mass > across * (sums[2] + sums[3]) && k < CELLS - 1 && direction >= 0, 0)) {
        direction = 1;
      } else {
        norm[p] = sums[0], rest[p] = mass, left[p] = sums[2], right[p] = sums[3];
        edge[p] = knots[k], width[p] = across, cell[p] = k;
        break;
      }
    }
  for (int p = 0; p < BLOCK; p++) {
    double r = rest[p] / width[p], square = left[p] * left[p] + 2 * (right[p] - left[p]) * r;
    double t = 2 * r / (left[p] + sqrt(square > 0 ? square : 0));
    t = t > 0 ? t : 0, t = t < 1 ? t : 1;
    double x = edge[p] + t * width[p], height = left[p] * (1 - t) + right[p] * t;
    x = x > 0x1p-200 ? x : 0x1p-200;
    column[p] = x < 1 ? x : 1 - 0x1p-53;
    along[p] = (float)t;
    density[p] *= chi == 1 ? height : height / norm[p];
  }
}

INLINED void sweep(const int chi, const Chain *chain, int inverting, int64_t n, const double *in, double *out,
                   double *density) {
  const int ndim = chain->ndim;
  for (int64_t done = 0; done < n; done += BLOCK) {
    int count = n - done < BLOCK ? (int)(n - done) : BLOCK;
    float prior[BLOCK * MOST_STATES], posterior[BLOCK * MOST_STATES], along[BLOCK], conditional[BLOCK];
    double column[BLOCK], product[BLOCK];
    int32_t cell[BLOCK];
    for (int p = 0; p < BLOCK; p++) product[p] = 1, memcpy(prior + p * chi, chain->move, chi * sizeof(float));
    for (int i = 0; i < ndim; i++) {
      const int64_t at = done * ndim + chain->order[i];
      for (int p = 0; p < count; p++) column[p] = in[at + p * ndim];
      for (int p = count; p < BLOCK; p++) column[p] = 0.5;
      if (inverting) {
        invert_site(chi, chain, i, prior, column, cell, along, product);
        for (int p = 0; p < count; p++) out[at + p * ndim] = column[p];
        if (chi == 1 || i + 1 == ndim) continue;
      } else {
        find_cells(chain->knots + i * KNOTS, column, cell, along);
      }
      observe(chi, chain->rough_emit + i * KNOTS * chi, cell, along, prior, posterior, conditional);
      if (!inverting)
        for (int p = 0; p < BLOCK; p++) product[p] *= conditional[p];
      if (i + 1 < ndim) times_matrix(chi, posterior, chain->move + (i + 1) * chi * chi, prior);
    }
    memcpy(density + done, product, count * sizeof(double));
  }
}

DISPATCHED void chain_transform(const Chain *chain, int64_t n, const double *u, double *x, double *density) {
  FLUSH_DENORMALS;
  BY_BOND(chain->chi, sweep, chain, 1, n, u, x, density)
  RESTORE_DENORMALS;
}

DISPATCHED void chain_density(const Chain *chain, int64_t n, const double *x, double *density) {
  FLUSH_DENORMALS;
  BY_BOND(chain->chi, sweep, chain, 0, n, x, NULL, density)
  RESTORE_DENORMALS;
}
