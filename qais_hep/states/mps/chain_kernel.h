/* A hidden Markov chain over the axes, as the tables that sampling needs. See _chain.py for the model. */
typedef struct Chain Chain;

/* From order[ndim], knots[ndim][65], emit[ndim][65][chi], move[ndim - 1][chi][chi] and first[chi], none of which it
 * keeps. NULL if memory runs out. */
Chain *chain_new(int ndim, int chi, const int64_t *order, const double *knots, const double *emit, const double *move,
                 const double *first);
void chain_free(Chain *chain);

/* Inverts the conditional distributions, site by site: u[n][ndim] -> x[n][ndim] and the density[n] of that map. */
void chain_transform(const Chain *chain, int64_t n, const double *u, double *x, double *density);

/* The density[n] at x[n][ndim], to single precision. */
void chain_density(const Chain *chain, int64_t n, const double *x, double *density);
