/* A host with traps, handlers, a locale and buffered output. It checks that a call leaves them all as they were. */
#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <qais.h>
#include <signal.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };
extern char **environ;
static const char *mode;
static volatile sig_atomic_t interrupts;
static int calls;

static void count_interrupt(int number) { interrupts += number == SIGINT; }

static int integrand(const int *ndim, const double x[], const int *ncomp, double f[], void *userdata) {
  (void)ndim, (void)ncomp, (void)userdata;
  CHECK(fegetexcept() == TRAPS && fegetround() == FE_UPWARD);
  volatile double zero = 0;
  if (++calls == 1500 && strstr(mode, "interrupt")) raise(SIGINT);
  f[0] = calls == 1500 && !strcmp(mode, "trap") ? 1 / zero : x[0] < 0.5 ? 0 : 8 * x[0] * x[1] / 1.5;
  return 0;
}

static size_t environment_size(void) {
  size_t size = 0;
  for (char **entry = environ; *entry; entry++) size += strlen(*entry);
  return size;
}

int main(int argc, char **argv) {
  mode = argc > 1 ? argv[1] : "";
  signal(SIGINT, strcmp(mode, "handled-interrupt") ? SIG_DFL : count_interrupt);
  struct sigaction before[NSIG] = {0}, after[NSIG] = {0};
  for (int number = 1; number < NSIG; number++) sigaction(number, NULL, before + number);
  static char buffer[777];
  setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
  printf("pending ");
  size_t size = environment_size();
  fesetround(FE_UPWARD);
  feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(TRAPS);

  double integral, error, prob;
  int neval, fail;
  qais_integrate(2, 1, integrand, NULL, 1, 0, 0, 0, 1, 0, 10000, 1000, 500, 1000, 0, NULL, NULL, &neval, &fail,
                 &integral, &error, &prob);

  CHECK(fegetexcept() == TRAPS && fegetround() == FE_UPWARD && !fetestexcept(TRAPS | FE_UNDERFLOW));
  CHECK(fail > 0 && fabs(integral - 1) < 0.02);
  for (int number = 1; number < NSIG; number++) {
    sigaction(number, NULL, after + number);
    CHECK(before[number].sa_handler == after[number].sa_handler);
  }
  sigset_t mask;
  CHECK(!sigprocmask(SIG_SETMASK, NULL, &mask) && sigisemptyset(&mask));
  CHECK(!strcmp(setlocale(LC_ALL, NULL), "C"));
  CHECK(__fbufsize(stdout) == sizeof buffer && __fpending(stdout) == strlen("pending "));
  CHECK(environment_size() == size);
  struct stat tasks;
  CHECK(!stat("/proc/self/task", &tasks) && tasks.st_nlink == 3); /* one thread */

  char line[4096];
  int heavy = 0;
  FILE *maps = fopen("/proc/self/maps", "r");
  while (fgets(line, sizeof line, maps)) heavy |= strstr(line, "/scipy/") || strstr(line, "/pennylane");
  fclose(maps);
  printf("interrupts %d heavy %d\n", interrupts, heavy);
}
