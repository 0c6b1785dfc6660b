/* A program that uses all four of Cuba's integrators. For each: result, processes that sampled, hooks that ran. */
#include <cuba.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct {
  _Atomic int in_caller, in_workers, inits, exits;
} *seen;
static pid_t caller;

static int integrand(const int *ndim, const double x[], const int *ncomp, double f[], void *userdata) {
  (void)ndim, (void)ncomp, (void)userdata;
  *(getpid() == caller ? &seen->in_caller : &seen->in_workers) = 1;
  *f = 4 * x[0] * x[1];
  return 0;
}

static void count(void *counter) { ++*(_Atomic int *)counter; }

static double integral, error, prob;
static int regions, neval, fail;

static void report(const char *name) {
  printf("%s %.17g %g %d %d %d %d %d\n", name, integral, error, neval, seen->in_caller, seen->in_workers, seen->inits,
         seen->exits);
  seen->in_caller = 0;
  seen->in_workers = 0;
}

int main(int argc, char **argv) {
  seen = mmap(NULL, sizeof *seen, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  caller = getpid();
  int cores = atoi(argv[1]), portion = 1000;
  void *handle = NULL, *spin = argc > 2 ? &handle : NULL;
  cubacores(&cores, &portion);
  cubainit(count, &seen->inits), cubaexit(count, &seen->exits);
  if (spin) cubafork(spin);
  Cuhre(2, 1, integrand, NULL, 1, 1e-3, 0, 0, 0, 5000, 0, NULL, spin, &regions, &neval, &fail, &integral, &error,
        &prob);
  report("Cuhre");
  Vegas(2, 1, integrand, NULL, 1, 0, 0, 0, 1, 0, 9000, 1000, 500, 1000, 0, NULL, spin, &neval, &fail, &integral, &error,
        &prob);
  report("Vegas");
  Suave(2, 1, integrand, NULL, 1, 1e-3, 0, 0, 0, 0, 5000, 1000, 2, 25, NULL, spin, &regions, &neval, &fail, &integral,
        &error, &prob);
  report("Suave");
  Divonne(2, 1, integrand, NULL, 1, 1e-3, 0, 0, 0, 0, 5000, 47, 1, 1, 5, 0, 10, 0.25, 0, 2, NULL, 0, NULL, NULL, spin,
          &regions, &neval, &fail, &integral, &error, &prob);
  report("Divonne");
  cubawait(spin);
  report("end");
}
