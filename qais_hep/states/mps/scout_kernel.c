#include "lanes.h"
#include "scout_kernel.h"

enum { BLOCK = 32, SCREENED = 12 }; /* the points that are tested against a box at once, and on how many axes */

typedef struct {
  int ndim;
  uint32_t present;
  ALIGNED float columns[SCREENED][BLOCK];
} Screen;

/* One bit for each lane, set where a <= b. */
INLINED uint32_t not_above(Lanes a, Lanes b) {
#if LANES == 16
  return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
#elif LANES == 8
  return _mm256_movemask_ps((Lanes)(a <= b));
#elif defined(__SSE__)
  return _mm_movemask_ps((Lanes)(a <= b));
#else
  return (a[0] <= b[0]) | (a[1] <= b[1]) << 1 | (a[2] <= b[2]) << 2 | (a[3] <= b[3]) << 3;
#endif
}

INLINED Lanes all(float value) { return value - (Lanes){0}; }

INLINED void fill(Screen *screen, int64_t left, int ndim, const double *x) {
  screen->ndim = ndim < SCREENED ? ndim : SCREENED;
  screen->present = left < BLOCK ? (1u << left) - 1 : ~0u;
  for (int i = 0; i < screen->ndim; i++)
    if (left >= BLOCK)
      for (int p = 0; p < BLOCK; p++) screen->columns[i][p] = (float)x[p * ndim + i];
    else
      for (int p = 0; p < BLOCK; p++) screen->columns[i][p] = p < left ? (float)x[p * ndim + i] : 0;
}

/* One bit for each point that may be in a box, which reaches `margin` beyond the corners. Rounding keeps the order. */
INLINED uint32_t candidates(const Screen *screen, const double *low, const double *high, double margin) {
  uint32_t left = screen->present;
  for (int i = 0; i < screen->ndim && (left || i % 4); i++) {
    const Lanes from = all((float)(low[i] - margin)), to = all((float)(high[i] + margin));
    uint32_t within = 0;
    for (int p = 0; p < BLOCK; p += LANES)
      within |= (not_above(from, AT(screen->columns[i] + p)) & not_above(AT(screen->columns[i] + p), to)) << p;
    left &= within;
  }
  return left;
}

#define EACH_BIT(p, bits) for (uint32_t rest = (bits), p; rest && (p = __builtin_ctz(rest), 1); rest &= rest - 1)

INLINED int inside(int ndim, const double *x, const double *low, const double *high) {
  for (int i = 0; i < ndim; i++)
    if (x[i] < low[i] || x[i] > high[i]) return 0;
  return 1;
}

void scout_add_boxes(int64_t n, int ndim, const double *x, int64_t n_boxes, const double *low, const double *high,
                     const double *heights, double *density) {
  Screen screen;
  for (int64_t done = 0; done < n; done += BLOCK, x += BLOCK * ndim) {
    fill(&screen, n - done, ndim, x);
    for (int64_t b = 0, at = 0; b < n_boxes; b++, at += ndim)
      EACH_BIT(p, candidates(&screen, low + at, high + at, 0))
        if (inside(ndim, x + p * ndim, low + at, high + at)) density[done + p] += heights[b];
  }
}

int64_t scout_deal(int64_t n, int ndim, const double *u, int64_t n_boxes, const double *low, const double *high,
                   const double *shares, double *dealt, int64_t *row) {
  double boxed = 0;
  for (int64_t b = 0; b < n_boxes; b++) boxed += shares[b];
  int64_t front = 0, back = n;
  for (int64_t p = 0; p < n; p++, u += 1 + ndim) {
    if (u[0] > boxed) {
      memcpy(dealt + (row[p] = front++) * ndim, u + 1, ndim * sizeof *u);
      continue;
    }
    int64_t b = 0;
    for (double passed = shares[0]; passed < u[0] && b + 1 < n_boxes;) passed += shares[++b];
    double *x = dealt + (row[p] = --back) * ndim;
    for (int i = 0; i < ndim; i++) {
      double from = low[b * ndim + i], to = high[b * ndim + i], place = from + u[1 + i] * (to - from);
      place = place < to ? place : to, place = place > 0x1p-200 ? place : 0x1p-200;
      x[i] = place < 1 - 0x1p-53 ? place : 1 - 0x1p-53;
    }
  }
  return front;
}

void scout_best_in_boxes(int64_t n, int ndim, const double *x, const double *value, int64_t n_boxes, const double *low,
                         const double *high, int64_t *best) {
  Screen screen;
  for (int64_t b = 0; b < n_boxes; b++) best[b] = -1;
  for (int64_t done = 0; done < n && n_boxes; done += BLOCK, x += BLOCK * ndim) {
    fill(&screen, n - done, ndim, x);
    for (int64_t b = 0, at = 0; b < n_boxes; b++, at += ndim)
      EACH_BIT(p, candidates(&screen, low + at, high + at, 0))
        if ((best[b] < 0 || value[done + p] > value[best[b]]) && inside(ndim, x + p * ndim, low + at, high + at))
          best[b] = done + p;
  }
}

/* Enters a point's largest-coordinate distance from the centre among the nearest[k + 1], if it belongs there. */
INLINED void approach(int ndim, const double *x, const double *centre, int k, double *nearest) {
  double distance = 0;
  for (int i = 0; i < ndim; i++) {
    double gap = fabs(x[i] - centre[i]);
    distance = gap > distance ? gap : distance;
  }
  if (distance >= nearest[k]) return;
  for (; k > 0 && distance < nearest[k - 1]; k--) nearest[k] = nearest[k - 1];
  nearest[k] = distance;
}

int scout_reach(int64_t n, int ndim, const double *x, int64_t n_centres, const int64_t *centres, int k, double *reach) {
  double *nearest = malloc((n_centres * (k + 1) + 1) * sizeof *nearest);
  if (!nearest) return 0;
  Screen screen;
  for (int64_t at = 0; at < n_centres * (k + 1); at++) nearest[at] = 1;
  for (int64_t done = 0; done < n; done += BLOCK) {
    fill(&screen, n - done, ndim, x + done * ndim);
    for (int64_t c = 0; c < n_centres; c++) {
      const double *centre = x + centres[c] * ndim;
      EACH_BIT(p, candidates(&screen, centre, centre, nearest[c * (k + 1) + k]))
        approach(ndim, x + (done + p) * ndim, centre, k, nearest + c * (k + 1));
    }
  }
  for (int64_t c = 0; c < n_centres; c++) reach[c] = nearest[c * (k + 1) + k];
  free(nearest);
  return 1;
}

enum { STRIDE = 4 * LANES }; /* the points whose distances are summed side by side */

/* Squared distances from a centre to the points of one tile[ndim][STRIDE]. */
INLINED void distances(int ndim, const float *tile, const float *centre, Lanes sums[4]) {
  for (int v = 0; v < 4; v++) sums[v] = all(0);
  for (int i = 0; i < ndim; i++)
    for (int v = 0; v < 4; v++) {
      Lanes gap = AT(tile + i * STRIDE + v * LANES) - centre[i * STRIDE];
      sums[v] += gap * gap;
    }
}

/* One bit for each point of a tile that is nearer than the limit. */
INLINED uint64_t nearer(const Lanes sums[4], float limit) {
  uint64_t beyond = 0;
  for (int v = 0; v < 4; v++) beyond |= (uint64_t)not_above(all(limit), sums[v]) << v * LANES;
  return ~beyond & (~UINT64_C(0) >> (64 - STRIDE));
}

INLINED int64_t isolation_of(int64_t n, int ndim, const float *tiles, int64_t c, float near) {
  const int64_t own = c / STRIDE;
  const float *centre = tiles + own * ndim * STRIDE + c % STRIDE;
  const uint64_t before = (UINT64_C(1) << c % STRIDE) - 1;
  float higher = 1e30f;
  Lanes sums[4];
  /* Neighbours have much the same value, so a higher one is soon met by going up the order. */
  for (int64_t t = own; t >= 0; t--) {
    distances(ndim, tiles + t * ndim * STRIDE, centre, sums);
    const uint64_t above = t == own ? before : ~UINT64_C(0);
    if (nearer(sums, near * near) & above) return 0;
  }
  for (int64_t t = own; t >= 0; t--) {
    distances(ndim, tiles + t * ndim * STRIDE, centre, sums);
    for (uint64_t bits = nearer(sums, higher) & (t == own ? before : ~UINT64_C(0)); bits; bits &= bits - 1) {
      float distance = sums[__builtin_ctzll(bits) / LANES][__builtin_ctzll(bits) % LANES];
      higher = distance < higher ? distance : higher;
    }
  }
  int64_t count = 0;
  for (int64_t t = own; t * STRIDE < n; t++) {
    distances(ndim, tiles + t * ndim * STRIDE, centre, sums);
    count += __builtin_popcountll(nearer(sums, higher) & (t == own ? ~before << 1 : ~UINT64_C(0)));
  }
  return count;
}

int scout_isolation(int64_t n, int ndim, const double *x, const int64_t *order, int64_t n_tested, float near,
                    int64_t *isolation) {
  const int64_t padded = (n / STRIDE + 1) * STRIDE;
  float *tiles = aligned_alloc(64, padded * ndim * sizeof *tiles);
  if (!tiles) return 0;
  for (int64_t p = 0; p < padded; p++)
    for (int i = 0; i < ndim; i++)
      tiles[(p / STRIDE * ndim + i) * STRIDE + p % STRIDE] = p < n ? (float)x[order[p] * ndim + i] : 1e16f;
  for (int64_t c = 0; c < n_tested; c++) isolation[c] = isolation_of(n, ndim, tiles, c, near);
  free(tiles);
  return 1;
}
