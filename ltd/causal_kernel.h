/* An integrand on the unit cube. Momenta and masses are in units of the graph's scale. */
typedef struct {
  int loops, lines;
  const double *masses; /* (lines) */

  /* The maps. */
  int anchors, channels;
  int smooth_poles;          /* whether the polar coordinate crowds towards both poles */
  double power;              /* radius = scale (z / (1 - z))^power */
  const double *anchor_rows; /* (anchors, 12): scale, width, cone (0 for none), then the x, y and z axes */
  const int *members;        /* (channels, loops): the anchors whose momenta a channel draws */
  const double *routes;      /* (channels, lines + anchors, loops + 3): signature and shift in a channel's momenta */

  /* Several loops: the steps of _recursion.py. */
  int steps;
  const int *code;
  const double *inflows; /* (steps) */

  /* One loop. The contour is complex if there are sources. Positions refer to the first line's momentum. */
  int pairs, ellipsoids, sources;
  const double *gaps;           /* (lines, lines): the causal denominators are E_i + E_j - gap */
  const int *closed;            /* (pairs, 2): the pairs i, j without a threshold, ordered so that gap >= 0 */
  const double *ellipsoid_rows; /* (ellipsoids, 12): centre, then the matrix that makes it the unit sphere */
  const double *source_rows;    /* (sources, 3) */
  const int *outside;           /* (sources, ellipsoids): whether a source may lie outside an ellipsoid */
} Plan;

/* Writes the values at x (count, 3 loops) to out (count), or (count, 2) on a complex contour, without the constant
 * (-1)^lines / (2 pi)^(3 loops). Returns 0, or -1 without memory. */
int ltd_evaluate(const Plan *plan, int64_t count, const double *x, double *out);
