// Cuba 4.1's by-value counts and typed hooks, and an integrand that throws.
#include <cuba.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

static int integrand(const int *, const cubareal x[], const int *, cubareal f[], void *throws) {
  if (throws && x[0] > 0.99) throw std::runtime_error("unphysical");
  f[0] = 2 * x[0];
  return 0;
}

static void hook(void *, const int *) {}

static void integrate(void *throws) {
  cubareal integral, error, prob;
  int neval, fail;
  Vegas(1, 1, integrand, throws, 1, 1e-3, 0, 0, 0, 0, 50000, 1000, 500, 1000, 0, nullptr, nullptr, &neval, &fail,
        &integral, &error, &prob);
  std::printf("fail %d integral %.2f\n", fail, integral);
}

int main(int, char **argv) {
  cubacores(std::atoi(argv[1]), 1000);
  cubainit(hook, nullptr);
  try {
    integrate(argv);
  } catch (const std::runtime_error &error) {
    std::printf("caught %s\n", error.what());
  }
  integrate(nullptr);
}
