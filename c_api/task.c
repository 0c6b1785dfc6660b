/* The loop over the caller's integrand, in the calling process or in a worker. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

typedef int (*FullIntegrand)(const int *ndim, const double *x, const int *ncomp, double *f, void *userdata,
                             const void *nvec, const int *core, const double *weight, const int *iteration);

void run_hook(Hook hook, int core) {
  if (hook.function) hook.function(hook.argument, &core);
}

Batch part_of(const Task *task, const Batch *batch, int64_t start, int64_t n) {
  return (Batch){n, batch->iteration, batch->x + start * task->ndim, batch->weight + start,
                 batch->f + start * task->ncomp};
}

int64_t evaluate_points(const Task *task, const Batch *batch, int core) {
  const FullIntegrand integrand = (FullIntegrand)(void (*)(void))task->integrand;
  const int64_t ndim = task->ndim, ncomp = task->ncomp;
  /* Copies, since Fortran lets an integrand write to any of its arguments. */
  int ndim_argument = task->ndim, ncomp_argument = task->ncomp, iteration = batch->iteration;
  /* Eight bytes in either case: programs written for older Cuba read a double here. */
  union {
    int64_t wide;
    int narrow;
  } nvec = {0};
  for (int64_t at = 0, n; at < batch->n; at += n) {
    n = batch->n - at < task->nvec ? batch->n - at : task->nvec;
    if (task->wide)
      nvec.wide = n;
    else
      nvec.narrow = (int)n;
    if (integrand(&ndim_argument, batch->x + at * ndim, &ncomp_argument, batch->f + at * ncomp, task->userdata, &nvec,
                  &core, batch->weight + at, &iteration) == QAIS_ABORT)
      return at;
  }
  return batch->n;
}

/* Answers each order with the number of points evaluated, and their values. */
void serve_task(void *data, size_t size, int core, int socket) {
  (void)size;
  const Task *task = data;
  double *space = NULL;
  int64_t room = 0;
  Order order;
  while (receive_all(socket, &order, sizeof order) && order.n) {
    if (!space) run_hook(task->init, core);
    if (order.n > room) {
      room = order.n;
      free(space);
      if (!(space = malloc(room * (task->ndim + 1 + task->ncomp) * sizeof *space))) _exit(EXIT_FAILURE);
    }
    Batch batch = {order.n, (int)order.iteration, space, space + order.n * task->ndim,
                   space + order.n * (task->ndim + 1)};
    if (!receive_all(socket, space, order.n * (task->ndim + 1) * sizeof *space)) break;
    memset(batch.f, 0, order.n * task->ncomp * sizeof *space);
    int64_t done = evaluate_points(task, &batch, core);
    if (!send_all(socket, &done, sizeof done) || !send_all(socket, batch.f, done * task->ncomp * sizeof *space)) break;
  }
  if (space) run_hook(task->exit, core);
  free(space);
}
