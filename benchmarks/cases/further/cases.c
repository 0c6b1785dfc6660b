/* Written by derive.py: change that instead. */
#include "../cases.h"
#include "../loops.h"

/* Gaussian peaks. */
static double narrow_peak(const double *x, int d) {
  static const double c0[] = {0.244, 0.743, 0.685};
  static const double c1[] = {0.329, 0.497, 0.465};
  static const double c2[] = {0.606, 0.702, 0.216};
  double sum = 0;
  sum += 14.6976009107039 * exp(-dist2_to(x, d, c0) / (2 * sq(0.12)));
  sum += 37.2033023052193 * exp(-dist2_to(x, d, c1) / (2 * sq(0.08)));
  sum += 19048.0907802723 * exp(-dist2_to(x, d, c2) / (2 * sq(0.01)));
  return sum;
}

/* Gaussian peaks. */
static double unequal_peaks(const double *x, int d) {
  static const double c0[] = {0.17, 0.735, 0.453, 0.684, 0.151, 0.462};
  static const double c1[] = {0.655, 0.31, 0.812, 0.781, 0.171, 0.168};
  static const double c2[] = {0.529, 0.807, 0.417, 0.302, 0.445, 0.17};
  static const double c3[] = {0.305, 0.457, 0.497, 0.313, 0.312, 0.303};
  double sum = 0;
  sum += 17133.3449674453 * exp(-dist2_to(x, d, c0) / (2 * sq(0.07)));
  sum += 295271.616514888 * exp(-dist2_to(x, d, c1) / (2 * sq(0.04)));
  sum += 38701.8413198394 * exp(-dist2_to(x, d, c2) / (2 * sq(0.05)));
  sum += 4320.3894506065 * exp(-dist2_to(x, d, c3) / (2 * sq(0.06)));
  return sum;
}

/* Peaks that fall as exp(-r). */
static double cusps(const double *x, int d) {
  static const double c0[] = {0.472, 0.353, 0.165, 0.736, 0.54};
  static const double c1[] = {0.6, 0.28, 0.845, 0.752, 0.235};
  static const double c2[] = {0.383, 0.655, 0.648, 0.806, 0.445};
  double sum = 0;
  sum += 65149.9380416267 * exp(-sqrt(dist2_to(x, d, c0)) / 0.03);
  sum += 247366.171001801 * exp(-sqrt(dist2_to(x, d, c1)) / 0.02);
  sum += 521199.504333013 * exp(-sqrt(dist2_to(x, d, c2)) / 0.015);
  return sum;
}

/* Gaussian peaks. */
static double dipole(const double *x, int d) {
  static const double c0[] = {0.4, 0.55, 0.3, 0.6};
  static const double c1[] = {0.5, 0.5, 0.4, 0.7};
  double sum = 0;
  sum += 618.415427504503 * exp(-dist2_to(x, d, c0) / (2 * sq(0.08)));
  sum += -949.49047561541 * exp(-dist2_to(x, d, c1) / (2 * sq(0.07)));
  return sum;
}

/* A ridge: each axis follows another. */
static double banana(const double *x, int d) {
  static const double curve[] = {0, 3.5, 0.2, 0.15};
  double sum = sq((x[1] - .5) / 0.2);
  sum += sq((x[0] - cubic(curve, x[1] - .5)) / 0.015);
  return exp(-sum / 2);
}

/* A ridge: each axis follows another. */
static double shuffled_chain(const double *x, int d) {
  static const double curve[] = {0, 0, -0.95, 0.5};
  double sum = sq((x[8] - .5) / 0.15);
  sum += sq((x[9] - cubic(curve, x[8] - .5)) / 0.06);
  sum += sq((x[2] - cubic(curve, x[9] - .5)) / 0.06);
  sum += sq((x[6] - cubic(curve, x[2] - .5)) / 0.06);
  sum += sq((x[3] - cubic(curve, x[6] - .5)) / 0.06);
  sum += sq((x[7] - cubic(curve, x[3] - .5)) / 0.06);
  sum += sq((x[1] - cubic(curve, x[7] - .5)) / 0.06);
  sum += sq((x[0] - cubic(curve, x[1] - .5)) / 0.06);
  sum += sq((x[5] - cubic(curve, x[0] - .5)) / 0.06);
  sum += sq((x[4] - cubic(curve, x[5] - .5)) / 0.06);
  return exp(-sum / 2);
}

/* A Gaussian whose principal axes are not the cube's. */
static double rotated(const double *x, int d) {
  static const double c[] = {0.524, 0.493, 0.474, 0.504, 0.516};
  static const double rows[][5] = {
      {-5.75, -3.92, -8.96, 4.1, 3.3},
      {-0.92, -2.88, -4.34, -15.59, 2.57},
      {-17.87, 18.84, -5.85, -4.03, -19.66},
      {-0.26, 35.55, -2.51, -0.07, 35.06},
      {70.59, 21.69, -62.07, 4.83, -25.89},
  };
  double sum = 0;
  for (int i = 0; i < d; i++) sum += sq(dot(x, d, rows[i]) - dot(c, d, rows[i]));
  return exp(-sum / 2);
}

/* A spherical shell in each group of axes. */
static double shell(const double *x, int d) {
  double sum = 0;
  sum += sq(sqrt(sq(x[0] - 0.48) + sq(x[1] - 0.53) + sq(x[2] - 0.51)) - 0.32);
  return exp(-sum / (2 * sq(0.02)));
}

/* A Gaussian on each axis. */
static double genz_gaussian(const double *x, int d) {
  static const double a[] = {1.442, 2.418, 3.85, 0.52, 3.243, 3.372, 3.602, 3.092, 3.332, 2.315, 2.465, 1.991, 0.696,
      3.545, 2.495, 1.199, 2.267, 2.197, 1.749, 1.711};
  static const double u[] = {0.538, 0.623, 0.612, 0.458, 0.028, 0.23, 0.177, 0.584, 0.861, 0.798, 0.797, 0.816, 0.255,
      0.842, 0.673, 0.083, 0.017, 0.015, 0.756, 0.25};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += sq(a[i] * (x[i] - u[i]));
  return exp(-sum);
}

/* cos(phase + a.x). */
static double genz_wave(const double *x, int d) {
  static const double a[] = {0.419, 1.45, 0.889, 0.339, 0.519, 1.255, 0.536, 0.746, 1.623};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * x[i];
  return cos(2.1 + sum);
}

/* (1 + a.x)^-(d + 1). */
static double genz_corner(const double *x, int d) {
  static const double a[] = {1.3, 1.008, 1.342, 0.352, 1.15};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * x[i];
  return pow(1 + sum, -d - 1);
}

/* A kink on each axis. */
static double genz_kink(const double *x, int d) {
  static const double a[] = {2.394, 1.346, 0.989, 4.549, 2.796, 1.441, 3.225, 4.177, 0.594, 0.58, 1.159, 3.735};
  static const double u[] = {0.16, 0.705, 0.678, 0.545, 0.221, 0.976, 0.798, 0.517, 0.223, 0.649, 0.395, 0.576};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * fabs(x[i] - u[i]);
  return exp(-sum);
}

/* 1 + a.x below a plane. */
static double slanted_cut(const double *x, int d) {
  static const double a[] = {0.821, 1.131, 0.559, 0.799};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * x[i];
  return sum < 1.4 ? 1 + sum : 0;
}

/* x^-a (1 - x)^-b on each axis. */
static double end_points(const double *x, int d) {
  static const double a[] = {0.587, 0.55, 0.323, 0.543};
  static const double b[] = {0.093, 0.282, 0.223, 0.125};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * log(x[i]) + b[i] * log1p(-x[i]);
  return exp(-sum);
}

/* A Breit-Wigner peak in the product of each group of axes. */
static double resonances(const double *x, int d) {
  double product = 1;
  product /= 1 + sq((x[0] * x[2] - 0.15) / 0.012);
  product /= 1 + sq((x[1] * x[3] - 0.4) / 0.012);
  return product;
}

/* The two-loop ladder with four legs. */
static double double_box(const double *x, int d) {
  static const Edge graph[] = {
      {0, 1, {-1, 0}, {1.2, 2.2, 1, 0.4}, 0},
      {2, 3, {1, -1}, {0}, 0},
      {4, 5, {0, 1}, {-1.6, 2.9, 9.4, -2.8}, 0},
      {0, 2, {1, 0}, {0}, 0},
      {1, 3, {-1, 0}, {3.2, -3, 3.1, 0.4}, 0},
      {2, 4, {0, 1}, {0}, 0},
      {3, 5, {0, -1}, {3.2, -3, 3.1, 0.4}, 0},
  };
  return causal(x, 2, graph, 7, 6);
}

/* The three-loop ladder with two legs. */
static double three_loops(const double *x, int d) {
  static const Edge graph[] = {
      {0, 1, {1, 0, 0}, {0}, 0},
      {0, 2, {-1, 0, 0}, {1, 1.3, 0.5, 2.1}, 0},
      {1, 2, {1, -1, 0}, {0}, 0},
      {1, 3, {0, 1, 0}, {0}, 0},
      {2, 4, {0, -1, 0}, {1, 1.3, 0.5, 2.1}, 0},
      {3, 4, {0, 1, -1}, {0}, 0},
      {3, 5, {0, 0, 1}, {0}, 0},
      {4, 5, {0, 0, -1}, {1, 1.3, 0.5, 2.1}, 0},
  };
  return causal(x, 3, graph, 8, 6);
}

/* Gaussian peaks. */
static double needle(const double *x, int d) {
  static const double c0[] = {0.819, 0.813};
  static const double c1[] = {0.19, 0.209};
  static const double c2[] = {0.735, 0.665};
  double sum = 0;
  sum += 7.95774715459477 * exp(-dist2_to(x, d, c0) / (2 * sq(0.1)));
  sum += 53.0516476972985 * exp(-dist2_to(x, d, c1) / (2 * sq(0.03)));
  sum += 1989.43678864869 * exp(-dist2_to(x, d, c2) / (2 * sq(0.004)));
  return sum;
}

/* Gaussian peaks. */
static double narrow_peak_4(const double *x, int d) {
  static const double c0[] = {0.619, 0.366, 0.574, 0.575};
  static const double c1[] = {0.557, 0.261, 0.451, 0.425};
  double sum = 0;
  sum += 66.5163052166883 * exp(-dist2_to(x, d, c0) / (2 * sq(0.13)));
  sum += 39578.5873602882 * exp(-dist2_to(x, d, c1) / (2 * sq(0.02)));
  return sum;
}

/* Peaks that fall as exp(-r). */
static double cusps_7(const double *x, int d) {
  static const double c0[] = {0.656, 0.846, 0.815, 0.531, 0.461, 0.338, 0.175};
  static const double c1[] = {0.169, 0.475, 0.373, 0.416, 0.774, 0.518, 0.542};
  static const double c2[] = {0.315, 0.167, 0.378, 0.246, 0.507, 0.849, 0.622};
  static const double c3[] = {0.277, 0.776, 0.708, 0.664, 0.785, 0.684, 0.703};
  double sum = 0;
  sum += 4128196.40744953 * exp(-sqrt(dist2_to(x, d, c0)) / 0.025);
  sum += 32807957.3905431 * exp(-sqrt(dist2_to(x, d, c1)) / 0.02);
  sum += 9842387.21716293 * exp(-sqrt(dist2_to(x, d, c2)) / 0.02);
  sum += 1536138.47132676 * exp(-sqrt(dist2_to(x, d, c3)) / 0.03);
  return sum;
}

/* A Gaussian times a plane wave. */
static double wave_packet(const double *x, int d) {
  static const double k[] = {5.123, 8.886, 8.771, 3.967, 7.524};
  static const double c[] = {0.586, 0.485, 0.512, 0.496, 0.67};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += k[i] * (x[i] - c[i]);
  return cos(sum) * exp(-dist2_to(x, d, c) / (2 * sq(0.13)));
}

/* A ridge: each axis follows another. */
static double snake(const double *x, int d) {
  static const double curve[] = {8, 0, -1.4, 0.5};
  double sum = sq((x[2] - .5) / 0.25);
  sum += sq((x[0] - cubic(curve, x[2] - .5)) / 0.025);
  sum += sq((x[1] - cubic(curve, x[0] - .5)) / 0.025);
  return exp(-sum / 2);
}

/* A ridge: each axis follows another. */
static double shuffled_tree(const double *x, int d) {
  static const double curve[] = {0, 0.5, 0.9, 0.48};
  double sum = sq((x[7] - .5) / 0.12);
  sum += sq((x[8] - cubic(curve, x[7] - .5)) / 0.06);
  sum += sq((x[2] - cubic(curve, x[8] - .5)) / 0.06);
  sum += sq((x[6] - cubic(curve, x[8] - .5)) / 0.06);
  sum += sq((x[3] - cubic(curve, x[6] - .5)) / 0.06);
  sum += sq((x[5] - cubic(curve, x[3] - .5)) / 0.06);
  sum += sq((x[0] - cubic(curve, x[3] - .5)) / 0.06);
  sum += sq((x[1] - cubic(curve, x[0] - .5)) / 0.06);
  sum += sq((x[4] - cubic(curve, x[1] - .5)) / 0.06);
  return exp(-sum / 2);
}

/* A Gaussian whose principal axes are not the cube's. */
static double rotated_7(const double *x, int d) {
  static const double c[] = {0.516, 0.5, 0.501, 0.512, 0.507, 0.485, 0.477};
  static const double rows[][7] = {
      {-0.28, -11.48, -4.07, -7, -3.87, -9.35, 2.82},
      {16.31, -5.48, 16.16, 8.13, 4.87, -16.71, -25.96},
      {7.54, 3.72, -5.45, -1.33, 8.72, -3.77, 4.21},
      {-9.25, 17.3, 8.21, -21.63, 0.41, -9.92, -4.66},
      {8.96, 0.12, 6.4, -4.13, -5.29, 3.58, 4.99},
      {-7.45, 0.86, 14.87, 11.69, 3.64, -12.5, 16.79},
      {-2.11, -6.19, 4.83, -4.39, 9.02, 5.12, 0.01},
  };
  double sum = 0;
  for (int i = 0; i < d; i++) sum += sq(dot(x, d, rows[i]) - dot(c, d, rows[i]));
  return exp(-sum / 2);
}

/* A spherical shell in each group of axes. */
static double shells(const double *x, int d) {
  double sum = 0;
  sum += sq(sqrt(sq(x[0] - 0.51) + sq(x[3] - 0.514)) - 0.26);
  sum += sq(sqrt(sq(x[1] - 0.516) + sq(x[2] - 0.51) + sq(x[4] - 0.508)) - 0.26);
  return exp(-sum / (2 * sq(0.03)));
}

/* A Lorentzian on each axis. */
static double genz_product(const double *x, int d) {
  static const double a[] = {3.837, 2.353, 4.965, 2.898, 1.612, 3.687, 6.249, 1.765, 4.51, 3.358, 4.089, 1.863, 6.758,
      2.555};
  static const double u[] = {0.606, 0.42, 0.018, 0.558, 0.141, 0.057, 0.034, 0.161, 0.096, 0.635, 0.508, 0.983, 0.934,
      0.995};
  double product = 1;
  for (int i = 0; i < d; i++) product *= 1 / (1 + sq(a[i] * (x[i] - u[i])));
  return product;
}

/* exp(a.x), cut off along some axes. */
static double genz_step(const double *x, int d) {
  static const double a[] = {0.811, 1.278, 0.852, 1.601, 1.673, 2.06};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * x[i];
  return x[0] < 0.655 && x[1] < 0.428 ? exp(sum) : 0;
}

/* (1 + a.x)^-(d + 1). */
static double genz_corner_20(const double *x, int d) {
  static const double a[] = {0.09, 0.11, 0.011, 0.017, 0.088, 0.031, 0.148, 0.056, 0.029, 0.045, 0.054, 0.051, 0.109,
      0.098, 0.069, 0.132, 0.05, 0.182, 0.193, 0.148};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * x[i];
  return pow(1 + sum, -d - 1);
}

/* 1 / (product of x), cut off where it is largest. */
static double hyperbolic_cut(const double *x, int d) {
  double product = 1;
  for (int i = 0; i < d; i++) product *= x[i];
  return product > 0.02 ? 1 / product : 0;
}

/* A power of the distance from a corner. */
static double singular_corner(const double *x, int d) {
  static const double a[] = {0.92, 1.014, 1.097, 0.461};
  double sum = 0;
  for (int i = 0; i < d; i++) sum += a[i] * (i % 2 ? 1 - x[i] : x[i]);
  return pow(sum, -1.8);
}

/* Two resonances that interfere in a Dalitz plot. */
static double interference(const double *x, int d) {
  double s12 = x[0], s23 = (1 - s12) * (1 - x[1]);
  double a = s12 - 0.3, b = s23 - 0.45, g = 0.008, h = 0.02;
  return (1 - s12) * (sq(a - b) + sq(g - h)) / ((a * a + g * g) * (b * b + h * h));
}

/* The kite with equal masses, at rest. */
static double massive_kite(const double *x, int d) {
  static const Edge graph[] = {
      {0, 1, {1, 0}, {0}, 1},
      {0, 2, {-1, 0}, {0}, 1},
      {1, 2, {1, -1}, {0}, 1},
      {1, 3, {0, 1}, {0}, 1},
      {2, 3, {0, -1}, {0}, 1},
  };
  return causal(x, 2, graph, 5, 4);
}

/* The three-loop ladder with four legs. */
static double triple_box(const double *x, int d) {
  static const Edge graph[] = {
      {0, 1, {-1, 0, 0}, {0, 5, 0, 0}, 0},
      {2, 3, {1, -1, 0}, {0}, 0},
      {4, 5, {0, 1, -1}, {0}, 0},
      {6, 7, {0, 0, 1}, {-0.2, 0, 0, 4}, 0},
      {0, 2, {1, 0, 0}, {0}, 0},
      {1, 3, {-1, 0, 0}, {1, 5, 6, -4}, 0},
      {2, 4, {0, 1, 0}, {0}, 0},
      {3, 5, {0, -1, 0}, {1, 5, 6, -4}, 0},
      {4, 6, {0, 0, 1}, {0}, 0},
      {5, 7, {0, 0, -1}, {1, 5, 6, -4}, 0},
  };
  return causal(x, 3, graph, 10, 8);
}

const Case cases[] = {
    {"narrow_peak", 3, narrow_peak, 0.983612438761966},
    {"unequal_peaks", 6, unequal_peaks, 0.988415158094586},
    {"cusps", 5, cusps, 1.73043664466304},
    {"dipole", 4, dipole, 0.0999192020274681},
    {"banana", 2, banana, 0.0185431634132856},
    {"shuffled_chain", 10, shuffled_chain, 1.46266108684527e-08},
    {"rotated", 5, rotated, 2.84948368079535e-06},
    {"shell", 3, shell, 0.0647623960968106},
    {"genz_gaussian", 20, genz_gaussian, 7.86438508044692e-06},
    {"genz_wave", 9, genz_wave, 0.667643583334694},
    {"genz_corner", 5, genz_corner, 0.00142261664531815},
    {"genz_kink", 12, genz_kink, 0.00121480809192294},
    {"slanted_cut", 4, slanted_cut, 0.649150375675543},
    {"end_points", 4, end_points, 29.2201943067723},
    {"resonances", 4, resonances, 0.00239774930993353},
    {"double_box", 6, double_box, -2.020696177311e-08},
    {"three_loops", 9, three_loops, 1.8399742565728e-07},
    {"needle", 2, needle, 0.967595355378584},
    {"narrow_peak_4", 4, narrow_peak_4, 0.99610520558159},
    {"cusps_7", 7, cusps_7, 2.6550265382782},
    {"wave_packet", 5, wave_packet, 0.000431587985691998},
    {"snake", 3, snake, 0.00234890602139476},
    {"shuffled_tree", 9, shuffled_tree, 7.82038871669161e-08},
    {"rotated_7", 7, rotated_7, 3.24649473404252e-07},
    {"shells", 5, shells, 0.00795199374253641},
    {"genz_product", 14, genz_product, 4.14978939663271e-05},
    {"genz_step", 6, genz_step, 16.5130511846919},
    {"genz_corner_20", 20, genz_corner_20, 7.86818165510114e-06},
    {"hyperbolic_cut", 3, hyperbolic_cut, 9.97821712362669},
    {"singular_corner", 4, singular_corner, 0.515898624147314},
    {"interference", 2, interference, 343.026716832138},
    {"massive_kite", 6, massive_kite, -3.133139338413e-05},
    {"triple_box", 9, triple_box, 7.7706802522094e-13},
};
const int n_cases = sizeof cases / sizeof *cases;
