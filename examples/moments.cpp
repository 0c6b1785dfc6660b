// Two integrals at once, from a C++ lambda: the norm and the mean square radius of a Gaussian in three dimensions.
//
//   c++ moments.cpp $(qais-config --cflags --libs) -o moments && ./moments
#include <array>
#include <cmath>
#include <cstdio>

#include <qais.h>

int main() {
  double width = 0.05;
  auto gaussian = [](const int *ndim, const double x[], const int *, double f[], void *userdata) {
    const double sigma = *static_cast<double *>(userdata), pi = std::acos(-1.0);
    double square = 0;
    for (int i = 0; i < *ndim; i++) square += (x[i] - 0.5) * (x[i] - 0.5);
    f[0] = std::exp(-square / (2 * sigma * sigma)) / std::pow(2 * pi * sigma * sigma, *ndim / 2.0);
    f[1] = square * f[0];
    return 0;
  };

  std::array<double, 2> integral, error, prob, exact = {{1, 3 * width * width}};
  int neval, fail;
  qais_integrate(3, 2, gaussian, &width, 1, 1e-4, 0, 0, 1, 0, 1000000, 1000, 500, 1000, 0, nullptr, nullptr, &neval,
                 &fail, integral.data(), error.data(), prob.data());
  for (std::size_t i = 0; i < exact.size(); i++)
    std::printf("moment %zu  %.6e +- %.1e  exact %.6e\n", 2 * i, integral[i], error[i], exact[i]);
  std::printf("%d evaluations, fail = %d\n", neval, fail);
  return fail != QAIS_OK;
}
