/* The functions for trained states, on f = (3 x - 1) 2 y: the integral is 1/2, and that of |f| is 5/6. */
#include <math.h>
#include <qais.h>
#include <stdio.h>
#include <string.h>

enum { N = 20000, SLOT = 25 };
static double x[N][2], weight[N];

static int integrand(const int *ndim, const double at[], const int *ncomp, double f[], void *aborts) {
  (void)ndim, (void)ncomp;
  *f = (3 * at[0] - 1) * 2 * at[1];
  return aborts ? QAIS_ABORT : 0;
}

static void dump(const char *name) {
  FILE *file = fopen(name, "wb");
  fwrite(x, sizeof x, 1, file), fwrite(weight, sizeof weight, 1, file), fclose(file);
}

static void say(int fail) { printf("%d %d %s\n", fail, isnan(weight[0]) != 0, qais_last_error()); }

int main(int argc, char **argv) {
  long long neval;
  double integral, error;
  if (qais_train(SLOT, 2, 1, integrand, NULL, 1, 1, 20000)) return 1;
  if (argc > 1 && !strcmp(argv[1], "misuse")) {
    say(qais_sample(2, 2, N, 1, *x, weight));
    say(qais_sample(SLOT, 1, N, 1, *x, weight));
    say(qais_sample(SLOT, 2, 0, 1, *x, weight));
    say(qais_sample(SLOT, 2, N, 1, NULL, weight));
    say(qais_transform(SLOT, 2, 1, (double[]){0.5, 1.5}, *x, weight));
    say(qais_events(SLOT, 2, integrand, argv, 1, N, 1, *x, weight, &neval, &integral, &error));
    say(qais_load_state(1, "missing"));
    say(qais_save_state(SLOT, "missing/state"));
    say(qais_train(0, 2, 1, integrand, NULL, 1, 1, 100));
    say(qais_set("colour", "red"));
    say(qais_set("effort", "-1"));
    say(qais_sample(SLOT, 2, N, 1, *x, weight));
    return 0;
  }
  if (qais_save_state(SLOT, "state") || qais_load_state(1, "state")) return 2;
  if (qais_sample(SLOT, 2, N, 1, *x, weight)) return 3;
  dump("sample");
  if (qais_sample(1, 2, N, 1, *x, weight)) return 4;
  dump("reloaded");
  for (int i = 0; i < N; i++) x[i][0] = i / (N - 1.0), x[i][1] = 0.5;
  if (qais_transform(1, 2, N, *x, *x, weight)) return 5;
  dump("transformed");
  if (qais_events(1, 2, integrand, NULL, 1, N, 1, *x, weight, &neval, &integral, &error)) return 6;
  dump("events");
  printf("%lld %.17g %.17g\n", neval, integral, error);
}
