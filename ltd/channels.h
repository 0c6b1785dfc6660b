/* From the unit cube to momenta. The channels' shares add up to 1 everywhere, and each is mapped from the same point,
 * so their sum is a smooth function on the cube. */
#ifndef LTD_CHANNELS_H
#define LTD_CHANNELS_H

#include "lanes.h"

enum { ANCHOR_ROW = 12, SCALE = 0, WIDTH = 1, CONE = 2, AXES = 3 };

/* Keeps an energy from being exactly zero, at an integrable singularity that a regular grid can hit. */
static const double LEAST_SQUARE = 1e-36;

/* Radii stay within this factor of the scale, where nothing overflows. The faces of the cube are infinitely far. */
static const double RADIAL_RANGE = 1e14;

/* One loop's point in a ball of unit scale; polar is (1 - cos theta) / 2. */
typedef struct {
  Real radius, polar, cos_phi, sin_phi, jacobian;
} Spherical;

INLINED Spherical spherical(const Plan *plan, const Real cube[3]) {
  Real z = cube[0], u = cube[1], v = cube[2];
  Spherical point = {.polar = u};
  for (int lane = 0; lane < LANES; lane++) {
    double ratio = z[lane] / (1 - z[lane]), radius = plan->power == 1 ? ratio : pow(ratio, plan->power);
    int within = radius > 1 / RADIAL_RANGE && radius < RADIAL_RANGE;
    point.radius[lane] = within ? radius : 1;
    point.jacobian[lane] = within ? 4 * M_PI * plan->power * radius * radius * radius / (z[lane] * (1 - z[lane])) : 0;
    point.cos_phi[lane] = cos(2 * M_PI * v[lane]);
    point.sin_phi[lane] = sin(2 * M_PI * v[lane]);
  }
  if (plan->smooth_poles) {
    /* sin theta is then a smooth function of u, not a square root. */
    point.polar = u * u * (3 - 2 * u);
    point.jacobian *= 6 * u * (1 - u);
  }
  return point;
}

/* Writes an anchor's momentum and returns the Jacobian. With a cone, log(polar + cone) is uniform. */
INLINED Real place(const double *anchor, const Spherical *point, Real momentum[3]) {
  double scale = anchor[SCALE], cone = anchor[CONE];
  Real polar = point->polar, jacobian = scale * scale * scale * point->jacobian;
  if (cone > 0) {
    double range = log1p(1 / cone);
    for (int lane = 0; lane < LANES; lane++) polar[lane] = cone * expm1(range * polar[lane]);
    jacobian *= (polar + cone) * range;
  }
  Real radius = scale * point->radius, sine_squared = 4 * polar * (1 - polar);
  for (int lane = 0; lane < LANES; lane++) sine_squared[lane] = fabs(sine_squared[lane]);
  Real across = radius * root(sine_squared), along = radius * (1 - 2 * polar);
  const double *axes = anchor + AXES;
  for (int m = 0; m < 3; m++)
    momentum[m] = across * (point->cos_phi * axes[m] + point->sin_phi * axes[3 + m]) + along * axes[6 + m];
  return jacobian;
}

INLINED void follow(const double *route, int loops, Real drawn[][3], Real momentum[3]) {
  for (int m = 0; m < 3; m++) {
    momentum[m] = all(route[loops + m]);
    for (int loop = 0; loop < loops; loop++) momentum[m] += route[loop] * drawn[loop][m];
  }
}

/* How strongly an anchor claims a point: 1 / energy^4, which outgrows any map's density, times its cone's density. */
INLINED Real claim(const double *anchor, const Real momentum[3]) {
  Real inverse_square = 1 / (dot(momentum, momentum) + (anchor[WIDTH] * anchor[WIDTH] + LEAST_SQUARE));
  Real strength = inverse_square * inverse_square;
  if (anchor[CONE] > 0) {
    const double *axis = anchor + AXES + 6;
    Real cosine = (momentum[0] * axis[0] + momentum[1] * axis[1] + momentum[2] * axis[2]) * root(inverse_square);
    strength /= (0.5 * (1 - cosine) + anchor[CONE]) * log1p(1 / anchor[CONE]);
  }
  return strength;
}

INLINED Real channel_claim(const Plan *plan, int channel, const Real *claims) {
  const int *members = plan->members + channel * plan->loops;
  Real product = claims[members[0]];
  for (int loop = 1; loop < plan->loops; loop++) product *= claims[members[loop]];
  return product;
}

/* Writes every line's momentum in one channel, and returns the Jacobian times the channel's share. */
INLINED Real map_channel(const Plan *plan, int channel, const Spherical *points, Real momenta[][3]) {
  int loops = plan->loops, stride = loops + 3;
  const double *routes = plan->routes + (int64_t)channel * (plan->lines + plan->anchors) * stride;
  Real drawn[MAX_LOOPS][3], jacobian = all(1);
  const int *members = plan->members + channel * loops;
  for (int loop = 0; loop < loops; loop++)
    jacobian *= place(plan->anchor_rows + ANCHOR_ROW * members[loop], points + loop, drawn[loop]);
  for (int line = 0; line < plan->lines; line++) follow(routes + line * stride, loops, drawn, momenta[line]);
  if (plan->channels == 1) return jacobian;

  Real claims[plan->anchors], total = all(0);
  for (int anchor = 0; anchor < plan->anchors; anchor++) {
    Real momentum[3];
    follow(routes + (plan->lines + anchor) * stride, loops, drawn, momentum);
    claims[anchor] = claim(plan->anchor_rows + ANCHOR_ROW * anchor, momentum);
  }
  for (int other = 0; other < plan->channels; other++) total += channel_claim(plan, other, claims);
  return jacobian * (channel_claim(plan, channel, claims) / total);
}

#endif
