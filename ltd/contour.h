/* The one-loop contour l - i kappa(l), with kappa = lambda (l - source).
 *
 * The source is a weighted mean of fixed points. On a threshold only points inside it have weight, so kappa points
 * outwards, as the i0 demands. lambda is kept so small that no pole or branch cut lies between the real momenta and the
 * contour. Both are smooth, and dual numbers give the exact Jacobian. */
#ifndef LTD_CONTOUR_H
#define LTD_CONTOUR_H

#include "lanes.h"

enum { ELLIPSOID_ROW = 12 };

/* 1 / lambda^4 = FAR + MARGIN (its values at the poles and cuts) + SWING / (the sources' total weight)^2.
 * Any MARGIN above 1 is correct. The other figures only set the variance, which is flat around them. */
static const double FAR = 1.5, MARGIN = 2, SWING = 30, DAMPING = 8, LEAST_VETO = 1e-6;

static const double NEVER_ZERO = 1e-60;

INLINED void as_variable(const Real momentum[3], Dual variable[3]) {
  variable[0] = (Dual){momentum[0], all(1), all(0), all(0)};
  variable[1] = (Dual){momentum[1], all(0), all(1), all(0)};
  variable[2] = (Dual){momentum[2], all(0), all(0), all(1)};
}

INLINED void stretch(const double *ellipsoid, const Dual vector[3], Dual result[3]) {
  for (int m = 0; m < 3; m++) {
    const double *row = ellipsoid + 3 + 3 * m;
    result[m] = plus(plus(scaled(vector[0], row[0]), scaled(vector[1], row[1])), scaled(vector[2], row[2]));
  }
}

/* Writes l in the coordinates where the ellipsoid is the unit sphere. */
INLINED void on_sphere(const double *ellipsoid, const Dual l[3], Dual y[3]) {
  Dual relative[3];
  for (int m = 0; m < 3; m++) relative[m] = shifted(l[m], -ellipsoid[m]);
  stretch(ellipsoid, relative, y);
}

/* Writes l - source. Returns 1 / (total weight)^2, which is large in a narrow gap between thresholds, where the
 * source swings from one to the other. */
INLINED Dual outward(const Plan *plan, const Dual l[3], Dual direction[3]) {
  Dual closeness[plan->ellipsoids], total = constant(0);
  for (int e = 0; e < plan->ellipsoids; e++) {
    Dual y[3];
    on_sphere(plan->ellipsoid_rows + ELLIPSOID_ROW * e, l, y);
    closeness[e] = inverse(shifted(squared(shifted(inner(y, y), -1)), NEVER_ZERO));
  }
  for (int m = 0; m < 3; m++) direction[m] = constant(0);
  for (int s = 0; s < plan->sources; s++) {
    const double *source = plan->source_rows + 3 * s;
    Dual veto = constant(LEAST_VETO);
    for (int e = 0; e < plan->ellipsoids; e++)
      if (plan->outside[s * plan->ellipsoids + e]) veto = plus(veto, closeness[e]);
    Dual weight = inverse(veto);
    total = plus(total, weight);
    for (int m = 0; m < 3; m++) direction[m] = plus(direction[m], times(weight, shifted(l[m], -source[m])));
  }
  total = inverse(total);
  for (int m = 0; m < 3; m++) direction[m] = times(direction[m], total);
  return squared(total);
}

/* On the contour an ellipsoid's equation reads a - lambda^2 c - 2 i lambda b = 0, which needs b = 0 and
 * lambda^2 = a / c. Returns a smooth function that is 1 / lambda^4 there. */
INLINED Dual threshold_limits(const Plan *plan, const Dual l[3], const Dual direction[3]) {
  Dual sum = constant(0);
  for (int e = 0; e < plan->ellipsoids; e++) {
    Dual y[3], k[3];
    on_sphere(plan->ellipsoid_rows + ELLIPSOID_ROW * e, l, y);
    stretch(plan->ellipsoid_rows + ELLIPSOID_ROW * e, direction, k);
    Dual over_c = inverse(shifted(inner(k, k), NEVER_ZERO));
    Dual real_zero = times(shifted(inner(y, y), -1), over_c), damping = squared(times(inner(y, k), over_c));
    sum = plus(sum, inverse(shifted(plus(squared(real_zero), squared(scaled(damping, DAMPING))), NEVER_ZERO)));
  }
  return sum;
}

/* With kappa_T^2 = kappa^2 - (q . kappa / E)^2, the real part of an energy is at least E - kappa_T^2 / E. Returns the
 * sum of 1 / lambda^4 at which an energy, or a denominator without a threshold, could reach zero. */
INLINED Dual energy_limits(const Plan *plan, Real momenta[][3], const Real *energies, const Dual direction[3]) {
  Dual energy[plan->lines], loss[plan->lines], length = inner(direction, direction), sum = constant(0);
  for (int i = 0; i < plan->lines; i++) {
    Dual q[3];
    as_variable(momenta[i], q);
    Real slope = 1 / energies[i];
    energy[i] = (Dual){energies[i], momenta[i][0] * slope, momenta[i][1] * slope, momenta[i][2] * slope};
    Dual over_energy = chained(energy[i], slope, -slope * slope);
    Dual along = squared(times(inner(q, direction), over_energy));
    loss[i] = times(minus(length, along), over_energy);
    /* Half of `along` only, so that kappa vanishes from every direction where a massless line does. */
    sum = plus(sum, squared(times(minus(length, scaled(along, 0.5)), squared(over_energy))));
  }
  for (int pair = 0; pair < plan->pairs; pair++) {
    int i = plan->closed[2 * pair], j = plan->closed[2 * pair + 1];
    Dual denominator = shifted(plus(energy[i], energy[j]), -plan->gaps[i * plan->lines + j]);
    sum = plus(sum, squared(times(plus(loss[i], loss[j]), inverse(denominator))));
  }
  return sum;
}

/* det(1 - i A) = 1 - (the principal minors of A) - i (trace A - det A), for A = d kappa / dl. */
INLINED Complex jacobian(const Dual k[3]) {
  Real xx = k[1].y * k[2].z - k[1].z * k[2].y, yy = k[0].x * k[2].z - k[0].z * k[2].x;
  Real zz = k[0].x * k[1].y - k[0].y * k[1].x;
  Real determinant =
      k[0].x * xx - k[0].y * (k[1].x * k[2].z - k[1].z * k[2].x) + k[0].z * (k[1].x * k[2].y - k[1].y * k[2].x);
  return (Complex){1 - xx - yy - zz, determinant - k[0].x - k[1].y - k[2].z};
}

/* Writes the energies on the contour, and returns its Jacobian. */
INLINED Complex deform(const Plan *plan, Real momenta[][3], const Real *energies, Complex *deformed) {
  Dual l[3], kappa[3];
  as_variable(momenta[0], l);
  Dual swing = outward(plan, l, kappa);
  Dual limits = plus(threshold_limits(plan, l, kappa), energy_limits(plan, momenta, energies, kappa));
  limits = shifted(plus(scaled(limits, MARGIN), scaled(swing, SWING)), FAR);
  Real size = 1 / root(root(limits.value));
  Dual lambda = chained(limits, size, -0.25 * size / limits.value);
  Real imaginary[3];
  for (int m = 0; m < 3; m++) {
    kappa[m] = times(kappa[m], lambda);
    imaginary[m] = kappa[m].value;
  }
  for (int i = 0; i < plan->lines; i++)
    deformed[i] =
        complex_root((Complex){energies[i] * energies[i] - dot(imaginary, imaginary), -2 * dot(momenta[i], imaginary)});
  return jacobian(kappa);
}

#endif
