/* Opens a library privately, by a path that may be relative, changes folder, integrates, closes it, and so on. */
#include <dlfcn.h>
#include <stdio.h>
#include <unistd.h>

static int integrand(const int *ndim, const double x[], const int *ncomp, double f[]) {
  (void)ndim, (void)ncomp;
  *f = 2 * x[0];
  return 0;
}

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    void *library = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
    if (!library || chdir("/")) return 1;
    void (*integrate)() = (void (*)())dlsym(library, "qais_integrate");
    double integral = 7, error = 7, prob = 7;
    int neval = 7, fail = 7;
    integrate(1, 1, integrand, NULL, 1, 1e-3, 0., 0, 0, 0, 50000, 1000, 500, 1000, 0, NULL, NULL, &neval, &fail,
              &integral, &error, &prob);
    printf("%d %d %.2f %.2f %.0f\n", fail, neval > 0, integral, error, 0 * prob * prob);
    dlclose(library);
  }
}
