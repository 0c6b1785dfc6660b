/* Calls from inside an integrand, from threads, around forks, and by the thousand. Prints value and error of each. */
#include <cuba.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static double integrate(integrand_t integrand, int ndim, double parameter, int points, double *error) {
  double integral, prob;
  int neval, fail;
  int nstart = points < 500 ? points : points / 2;
  Vegas(ndim, 1, integrand, &parameter, 1, 0, 0, 0, 1, 0, points, nstart, 0, 1000, 0, NULL, NULL, &neval, &fail,
        &integral, error, &prob);
  if (fail < 0) _exit(1);
  return integral;
}

/* Integrates to the parameter. */
static int ramp(const int *ndim, const double x[], const int *ncomp, double f[], void *parameter) {
  (void)ndim, (void)ncomp;
  *f = 4 * x[0] * x[1] * *(double *)parameter;
  return 0;
}

static int outer(const int *ndim, const double x[], const int *ncomp, double f[], void *parameter) {
  (void)ndim, (void)ncomp, (void)parameter;
  double error;
  *f = integrate(ramp, 2, 2 * x[0], 400, &error);
  return 0;
}

static void report(integrand_t integrand, int ndim, double parameter, int points) {
  double error, integral = integrate(integrand, ndim, parameter, points, &error);
  printf("%g %.17g %.17g\n", parameter, integral, error);
  fflush(stdout);
}

static _Atomic int stop;

static void *keep_busy(void *unused) {
  for (double error; !stop;) integrate(ramp, 2, 1, 2000, &error);
  return unused;
}

static void *keep_counting(void *unused) {
  for (long line = 0; !stop; usleep(20)) printf("%ld\n", line++);
  return unused;
}

static void integrate_beside_a_printing_thread(void) {
  pthread_t thread;
  double error;
  pthread_create(&thread, NULL, keep_counting, NULL);
  for (int i = 0; i < 30; i++) integrate(ramp, 2, 1, 1000, &error);
  stop = 1;
  pthread_join(thread, NULL);
}

static void fork_beside_a_thread(void) {
  report(ramp, 2, 1, 2000);
  pthread_t thread;
  pthread_create(&thread, NULL, keep_busy, NULL);
  for (int child = 0, status; child < 12; child++) {
    usleep(1000);
    if (!fork()) alarm(60), report(ramp, 2, 1, 2000), _exit(0);
    if (wait(&status) < 0 || status) exit(1);
  }
  stop = 1;
  pthread_join(thread, NULL);
}

static void print_pages_after(int calls) {
  double error;
  while (calls--) integrate(ramp, 2, 1, 100, &error);
  long size, resident;
  FILE *file = fopen("/proc/self/statm", "r");
  if (fscanf(file, "%ld %ld", &size, &resident) == 2) printf("%ld\n", resident * sysconf(_SC_PAGESIZE));
  fclose(file);
}

int main(int argc, char **argv) {
  const char *mode = argv[argc - 1];
  if (!strcmp(mode, "nested")) report(outer, 1, 1, 40);
  if (!strcmp(mode, "fork")) fork_beside_a_thread();
  if (!strcmp(mode, "printing")) integrate_beside_a_printing_thread();
  if (!strcmp(mode, "many")) print_pages_after(300), print_pages_after(2000);
  if (!strcmp(mode, "threads")) {
#pragma omp parallel for num_threads(4) schedule(static, 1)
    for (int i = 0; i < 16; i++) report(ramp, 2, 1 + i % 2, 4000);
  }
}
