/* Causal integrand of a small threshold-free graph, as a sum over the subsets of its vertices. */
typedef struct {
  int from, to, signature[3];
  double shift[4], mass;
} Edge;

static inline double causal(const double *x, int loops, const Edge *edge, int n_edges, int n_vertices) {
  double l[3][3], energy[12], inflow[8] = {0}, sum[256] = {1}, weight = n_edges % 2 ? -1 : 1;
  for (int a = 0; a < loops; a++, x += 3) {
    double r = x[0] / (1 - x[0]), c = 1 - 2 * x[1], s = sqrt(1 - c * c), phi = 2 * M_PI * x[2];
    l[a][0] = r * s * cos(phi), l[a][1] = r * s * sin(phi), l[a][2] = r * c;
    weight *= sq(r / (1 - x[0])) / (2 * M_PI * M_PI);
  }
  for (int e = 0; e < n_edges; e++) {
    double square = sq(edge[e].mass);
    for (int m = 0; m < 3; m++) {
      double q = edge[e].shift[m + 1];
      for (int a = 0; a < loops; a++) q += edge[e].signature[a] * l[a][m];
      square += q * q;
    }
    if (square == 0) return 0; /* an integrable singularity, which unscrambled Sobol points hit exactly */
    energy[e] = sqrt(square);
    weight /= 2 * energy[e];
    inflow[edge[e].from] += edge[e].shift[0];
    inflow[edge[e].to] -= edge[e].shift[0];
  }
  int all = (1 << n_vertices) - 1;
  for (int set = 1; set <= all; set++) {
    double lambda = 0;
    for (int e = 0; e < n_edges; e++) lambda += ((set >> edge[e].from ^ set >> edge[e].to) & 1) * energy[e];
    for (int v = 0; v < n_vertices; v++)
      if (set >> v & 1) sum[set] += sum[set ^ 1 << v], lambda -= inflow[v];
    if (set < all) sum[set] /= lambda;
  }
  return weight * sum[all];
}
