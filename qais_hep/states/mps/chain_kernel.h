/* A hidden Markov chain over the axes, with the tables that sampling needs. See _chain.py for the model. */
typedef struct {
  int ndim, chi;
  const int64_t *order; /* [ndim] */
  const double *knots;  /* [ndim][65] */
  const double *emit;   /* [ndim][65][chi] */
  double *below;        /* [ndim][65][chi], the integral of emit up to each knot */
  float *rough_emit;    /* [ndim][65][chi] */
  float *signposts;     /* [ndim][9][chi][8]: below at every eighth knot, then at the knots of each group of eight */
  const float *move;    /* [ndim][chi][chi], into each site; row 0 of the first is the start */
} Chain;

/* Fills below, rough_emit and signposts. */
void chain_tabulate(Chain *chain);

/* Inverts the conditional distributions, site by site: u[n][ndim] -> x[n][ndim] and the density[n] of that map. */
void chain_transform(const Chain *chain, int64_t n, const double *u, double *x, double *density);

/* The density[n] at x[n][ndim], to single precision. */
void chain_density(const Chain *chain, int64_t n, const double *x, double *density);
