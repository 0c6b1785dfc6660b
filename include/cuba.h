/* The part of Cuba's interface that libqais_cuba provides: Vegas and the helper functions. qais.h explains the arguments.
 * A program that also calls Cuhre, Suave or Divonne keeps Cuba's own header.
 */
#ifndef QAIS_CUBA_H
#define QAIS_CUBA_H

#ifdef __cplusplus
extern "C" {
#endif

typedef double cubareal;
typedef int (*integrand_t)(const int *ndim, const cubareal x[], const int *ncomp, cubareal f[], void *userdata);

void Vegas(int ndim, int ncomp, integrand_t integrand, void *userdata, int nvec, cubareal epsrel, cubareal epsabs,
           int flags, int seed, int mineval, int maxeval, int nstart, int nincrease, int nbatch, int gridno,
           const char *statefile, void *spin, int *neval, int *fail, cubareal integral[], cubareal error[],
           cubareal prob[]);

void llVegas(int ndim, int ncomp, integrand_t integrand, void *userdata, long long nvec, cubareal epsrel,
             cubareal epsabs, int flags, int seed, long long mineval, long long maxeval, long long nstart,
             long long nincrease, long long nbatch, int gridno, const char *statefile, void *spin, long long *neval,
             int *fail, cubareal integral[], cubareal error[], cubareal prob[]);

void cubafork(void *spin);
void cubawait(void *spin);

/* Cuba's releases differ on whether the counts go by value or by pointer. The library takes both. So does this header,
 * except from C23 on, which has no functions without a prototype. */
#if defined __cplusplus || (defined __STDC_VERSION__ && __STDC_VERSION__ > 201710L)
void cubacores(const int *n, const int *most_points);
void cubaaccel(const int *n, const int *points);
#else
void cubacores();
void cubaaccel();
#endif

void cubainit(void (*hook)(), void *argument);
void cubaexit(void (*hook)(), void *argument);

#ifdef __cplusplus
}

extern "C++" {
inline void cubacores(int n, int most_points) { cubacores(&n, &most_points); }
inline void cubaaccel(int n, int points) { cubaaccel(&n, &points); }

/* Hooks declare whichever of their two arguments they use. */
template <class Hook> inline void cubainit(Hook *hook, void *argument) {
  cubainit(reinterpret_cast<void (*)()>(hook), argument);
}
template <class Hook> inline void cubaexit(Hook *hook, void *argument) {
  cubaexit(reinterpret_cast<void (*)()>(hook), argument);
}
}
#endif

#endif
