#include "lanes.h"
#include "fit_kernel.h"

#define MOVE_FLOOR 1e-7f
#define LARGEST_STEP 0.7f
#define DAMPING 0.5f

/* Expected counts, under the target's weights [0] and the model's own [1], and the momentum of each parameter. */
typedef struct {
  float *emit[2], *move[2], *emit_speed, *move_speed, *area, *backward, *posterior, *conditional, *memory;
  double sums[2], largest;
} Work;

static int begin(Work *work, const Model *model) {
  size_t ndim = model->ndim, chi = model->chi, emits = ndim * KNOTS * chi, moves = ndim * chi * chi;
  float **parts[] = {work->emit,      work->emit + 1,   work->move,        work->move + 1,    &work->backward,
                     &work->posterior, &work->emit_speed, &work->move_speed, &work->conditional, &work->area};
  size_t sizes[] = {emits, emits, moves, moves, moves, ndim * BLOCK * chi, emits, moves, ndim * BLOCK, ndim * KNOTS};
  size_t all = 2 * LANES;
  for (int k = 0; k < 10; k++) all += sizes[k];
  if (!(work->memory = calloc(all, sizeof(float)))) return 0;
  float *next = work->memory + (-(uintptr_t)work->memory % 64) / sizeof(float);
  for (int k = 0; k < 10; k++) *parts[k] = next, next += sizes[k];
  for (size_t i = 0; i < ndim; i++)
    for (int k = 0; k < KNOTS; k++) {
      const double *knot = model->knots + i * KNOTS + k;
      work->area[i * KNOTS + k] = (float)(knot[k < CELLS] - knot[-(k > 0)]) / 2;
    }
  return 1;
}

DISPATCHED void fit_locate(const Model *model, const int64_t *order, int64_t n, const double *x, Data *data) {
  int ndim = model->ndim;
  for (int64_t block = 0; block < data->n_blocks; block++)
    for (int i = 0; i < ndim; i++) {
      double column[BLOCK];
      for (int64_t p = 0, point = block * BLOCK; p < BLOCK; p++, point++)
        column[p] = point < n ? x[point * ndim + order[i]] : 0.5;
      int64_t at = (block * ndim + i) * BLOCK;
      find_cells(model->knots + i * KNOTS, column, data->cell + at, data->along + at);
    }
}

/* counts[chi][chi] += sum over the block of before[p] (outer) weight[p] after[p] */
INLINED void add_outer(const int chi, const float *before, const float *after, const float *weight, float *counts) {
  float weighted[BLOCK * MOST_STATES];
  for (int p = 0; p < BLOCK; p++) EACH(g, chi) AT(weighted + p * chi + g) = AT(after + p * chi + g) * weight[p];
  const int width = chi > LANES ? 2 : 1, height = 8 / width;
  for (int h = 0; h < chi; h += height)
    for (int g = 0; g < chi; g += width * LANES) {
      Lanes sum[8] = {{0}};
      for (int p = 0; p < BLOCK; p++)
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++)
          sum[k] += before[p * chi + h + k / width] * AT(weighted + p * chi + g + k % width * LANES);
#pragma GCC unroll 8
      for (int k = 0; k < 8; k++) AT(counts + (h + k / width) * chi + g + k % width * LANES) += sum[k];
    }
}

/* The forward-backward algorithm on one block. Counts are left without the factor of their own parameter. */
INLINED void count_block(const int chi, const Model *model, const Data *data, const Recipe *recipe, int64_t block,
                         double scale, Work *work) {
  const int ndim = model->ndim, kinds = recipe->ratio ? 2 : 1;
  const int32_t *cells = data->cell + block * ndim * BLOCK;
  const float *alongs = data->along + block * ndim * BLOCK;
  float prior[BLOCK * MOST_STATES], ahead[BLOCK * MOST_STATES], weight[2][BLOCK];
  double density[BLOCK];
  for (int p = 0; p < BLOCK; p++) density[p] = 1, memcpy(prior + p * chi, model->move, chi * sizeof(float));
  for (int i = 0; i < ndim; i++) {
    float *posterior = work->posterior + i * BLOCK * chi, *conditional = work->conditional + i * BLOCK;
    observe(chi, model->emit + i * KNOTS * chi, cells + i * BLOCK, alongs + i * BLOCK, prior, posterior, conditional);
    for (int p = 0; p < BLOCK; p++) density[p] *= conditional[p];
    if (i + 1 < ndim) times_matrix(chi, posterior, model->move + (i + 1) * chi * chi, prior);
  }
  for (int p = 0; p < BLOCK; p++) {
    double wanted = data->wanted[block * BLOCK + p] * scale, own = 0;
    if (recipe->ratio) own = fmin(data->volume[block * BLOCK + p] * density[p] * scale, 1e6);
    if (recipe->variance) wanted *= wanted < 30 * own ? wanted / own : 30;
    work->sums[0] += weight[0][p] = (float)wanted, work->sums[1] += weight[1][p] = (float)own;
    work->largest = own > work->largest ? own : work->largest;
  }

  float *behind = prior; /* the likelihood of the later sites, given this site's hidden state */
  for (int at = 0; at < BLOCK * chi; at++) behind[at] = 1;
  for (int i = ndim - 1; i >= 0; i--) {
    const float *emit = model->emit + i * KNOTS * chi, *posterior = work->posterior + i * BLOCK * chi;
    for (int p = 0; p < BLOCK; p++) {
      int at = cells[i * BLOCK + p] * chi;
      float t = alongs[i * BLOCK + p], inverse = 1 / work->conditional[i * BLOCK + p];
      if (chi == 1) {
        for (int kind = 0; kind < kinds; kind++) {
          work->emit[kind][i * KNOTS + at] += weight[kind][p] * inverse * (1 - t);
          work->emit[kind][i * KNOTS + at + 1] += weight[kind][p] * inverse * t;
        }
        continue;
      }
      EACH(h, chi) {
        Lanes likelihood = AT(emit + at + h) * (1 - t) + AT(emit + at + chi + h) * t, later = AT(behind + p * chi + h);
        Lanes share = AT(posterior + p * chi + h) * later / likelihood;
        for (int kind = 0; kind < kinds; kind++) {
          float *counts = work->emit[kind] + i * KNOTS * chi + at + h;
          AT(counts) += share * (weight[kind][p] * (1 - t)), AT(counts + chi) += share * (weight[kind][p] * t);
        }
        AT(ahead + p * chi + h) = likelihood * later * inverse;
      }
    }
    if (chi == 1) continue;
    for (int kind = 0; kind < kinds; kind++)
      if (i) add_outer(chi, posterior - BLOCK * chi, ahead, weight[kind], work->move[kind] + i * chi * chi);
      else
        for (int p = 0; p < BLOCK; p++)
          EACH(h, chi) AT(work->move[kind] + h) += AT(ahead + p * chi + h) * weight[kind][p];
    if (i) times_matrix(chi, ahead, work->backward + i * chi * chi, behind);
  }
}

/* Passes of the filter (1/4, 1/2, 1/4) along values[KNOTS][chi], mirrored at the ends. */
INLINED void blur(const int chi, int passes, float *values) {
  float padded[(KNOTS + 2) * MOST_STATES];
  while (passes-- > 0) {
    memcpy(padded + chi, values, KNOTS * chi * sizeof(float));
    for (int h = 0; h < chi; h++) padded[h] = values[h], padded[(KNOTS + 1) * chi + h] = values[CELLS * chi + h];
    for (int at = 0; at < KNOTS * chi; at++)
      values[at] = 0.25f * (padded[at] + padded[at + 2 * chi]) + 0.5f * padded[at + chi];
  }
}

INLINED void normalise(const int chi, Model *model, const Work *work) {
  const int free_states = chi > 1 ? chi - 1 : 1;
  for (int i = 0; i < model->ndim; i++) {
    float *emit = model->emit + i * KNOTS * chi, mass[MOST_STATES] = {0};
    for (int k = 0; k < KNOTS; k++)
      for (int h = 0; h < chi; h++) mass[h] += emit[k * chi + h] * work->area[i * KNOTS + k];
    for (int h = 0; h < chi; h++) mass[h] = h < free_states ? 1 / (mass[h] + 1e-30f) : 0;
    for (int k = 0; k < KNOTS; k++)
      for (int h = 0; h < chi; h++) {
        float value = emit[k * chi + h] * mass[h], least = h < free_states ? model->floor : 1;
        emit[k * chi + h] = value > least ? value : least;
      }
    for (int h = 0; h < (i ? free_states : 1) && chi > 1; h++) {
      float *row = model->move + (i * chi + h) * chi, sum = 1e-30f, defence = i ? 0 : model->defence;
      for (int g = 0; g < free_states; g++) sum += row[g];
      sum = (1 - defence) / sum;
      for (int g = 0; g < chi; g++) row[g] = row[g] * sum > MOVE_FLOOR ? row[g] * sum : MOVE_FLOOR;
      row[chi - 1] = defence;
    }
    if (i || chi == 1)
      for (int g = 0; g < chi; g++) model->move[(i * chi + chi - 1) * chi + g] = g == chi - 1;
  }
}

/* Sets the parameters to their smoothed counts. */
INLINED void maximise(const int chi, Model *model, const Recipe *recipe, Work *work) {
  for (int i = 0; i < model->ndim; i++) {
    float *counts = work->emit[0] + i * KNOTS * chi, area[KNOTS];
    memcpy(area, work->area + i * KNOTS, sizeof area);
    blur(chi, recipe->blur, counts), blur(1, recipe->blur, area);
    /* Blurring the areas too keeps a flat density flat, but must not smear a narrow peak into wide cells. */
    for (int k = 0; k < KNOTS; k++) area[k] = fminf(area[k], 1.5f * work->area[i * KNOTS + k]);
    for (int k = 0; k < KNOTS; k++)
      for (int h = 0; h < chi; h++)
        model->emit[(i * KNOTS + k) * chi + h] = counts[k * chi + h] * (1 / area[k]) + recipe->doubt;
  }
  for (int at = 0; at < model->ndim * chi * chi; at++) model->move[at] = work->move[0][at] + recipe->doubt / chi;
  normalise(chi, model, work);
}

/* A step with Nesterov's momentum in the parameters' logarithms. Where the model matches the target, the two counts
 * carry the same sampling noise, which cancels. */
INLINED void step_by_ratio(int n, const Recipe *recipe, float rate, const float *wanted, const float *own,
                           float *speed, float *values) {
  for (int at = 0; at < n; at++) {
    float push = (wanted[at] - own[at]) / (0.5f * (wanted[at] + own[at]) + recipe->doubt);
    speed[at] = recipe->momentum * speed[at] + push;
    float step = rate * (recipe->momentum * speed[at] + push);
    step = step < LARGEST_STEP ? step : LARGEST_STEP, step = step > -LARGEST_STEP ? step : -LARGEST_STEP;
    values[at] *= (2 + step) / (2 - step);
  }
}

INLINED void iterate(const int chi, Model *model, const Data *data, const Recipe *recipe, Work *work) {
  const int ndim = model->ndim, emits = ndim * KNOTS * chi, moves = ndim * chi * chi, kinds = recipe->ratio ? 2 : 1;
  const int64_t batch = recipe->blocks_per_step < data->n_blocks ? recipe->blocks_per_step : data->n_blocks;
  for (int64_t step = 0, block = 0; step < recipe->steps; step++) {
    memset(work->emit[0], 0, 2 * (emits + moves) * sizeof(float));
    work->sums[0] = work->sums[1] = 1e-30, work->largest = 0;
    for (int i = 0; i < ndim; i++)
      for (int h = 0; h < chi; h++)
        for (int g = 0; g < chi; g++) work->backward[(i * chi + g) * chi + h] = model->move[(i * chi + h) * chi + g];
    for (int64_t k = 0; k < batch; k++, block = (block + 1) % data->n_blocks)
      count_block(chi, model, data, recipe, block, (double)data->n_blocks / (double)batch, work);
    for (int kind = 0; kind < kinds; kind++) {
      float inverse = (float)(1 / work->sums[kind]);
      for (int at = 0; at < emits; at++) work->emit[kind][at] *= model->emit[at] * inverse;
      for (int at = 0; at < moves; at++) work->move[kind][at] *= model->move[at] * inverse;
    }
    if (!recipe->ratio) {
      maximise(chi, model, recipe, work);
      continue;
    }
    for (int i = 0; i < 2 * ndim; i++) blur(chi, recipe->blur, work->emit[0] + i * KNOTS * chi);
    float rate = recipe->rate + (recipe->last_rate - recipe->rate) * (float)step / (float)recipe->steps;
    /* One heavy point moves a cell on every axis at once, and the moves multiply. */
    rate /= 1 + DAMPING * ndim * (float)(work->largest / work->sums[1]) * CELLS * sqrtf(chi / (3.f * recipe->blur + 1));
    step_by_ratio(emits, recipe, rate, work->emit[0], work->emit[1], work->emit_speed, model->emit);
    step_by_ratio(moves, recipe, rate, work->move[0], work->move[1], work->move_speed, model->move);
    normalise(chi, model, work);
  }
}

DISPATCHED int fit_steps(Model *model, const Data *data, const Recipe *recipe) {
  Work work;
  if (!begin(&work, model)) return 0;
  FLUSH_DENORMALS;
  BY_BOND(model->chi, iterate, model, data, recipe, &work)
  RESTORE_DENORMALS;
  free(work.memory);
  return 1;
}

DISPATCHED int fit_seed(Model *model, const Data *data, const int32_t *labels, const Recipe *recipe) {
  const int ndim = model->ndim, chi = model->chi;
  const int64_t n = data->n_blocks * BLOCK;
  Work work;
  if (!begin(&work, model)) return 0;
  for (int i = 0; i < ndim; i++)
    for (int64_t p = 0; p < n; p++) {
      int64_t at = (p / BLOCK * ndim + i) * BLOCK + p % BLOCK;
      int state = labels[i * n + p], before = i ? labels[(i - 1) * n + p] : 0;
      float weight = (float)data->wanted[p], *counts = work.emit[0] + (i * KNOTS + data->cell[at]) * chi + state;
      counts[0] += weight * (1 - data->along[at]), counts[chi] += weight * data->along[at];
      work.move[0][(i * chi + before) * chi + state] += weight;
    }
  FLUSH_DENORMALS;
  BY_BOND(chi, maximise, model, recipe, &work)
  RESTORE_DENORMALS;
  free(work.memory);
  return 1;
}

DISPATCHED void fit_logarithms(Model *model, const Data *data, double *logarithms, const Recipe *recipe) {
  const int ndim = model->ndim;
  const int64_t n = data->n_blocks * BLOCK;
  memset(model->emit, 0, ndim * KNOTS * sizeof(float));
  for (int sweep = 0; sweep < recipe->steps; sweep++)
    for (int i = 0; i < ndim; i++) {
      float pull[KNOTS] = {0}, mass[KNOTS] = {0};
      for (int64_t p = 0; p < n; p++) {
        int64_t at = (p / BLOCK * ndim + i) * BLOCK + p % BLOCK;
        float right = (float)data->wanted[p] * data->along[at], left = (float)data->wanted[p] - right;
        mass[data->cell[at]] += left, mass[data->cell[at] + 1] += right;
        pull[data->cell[at]] += left * (float)logarithms[p], pull[data->cell[at] + 1] += right * (float)logarithms[p];
      }
      blur(1, recipe->blur, pull), blur(1, recipe->blur, mass);
      for (int k = 0; k < KNOTS; k++) model->emit[i * KNOTS + k] += pull[k] /= mass[k] + recipe->doubt;
      for (int64_t p = 0; p < n; p++) {
        int64_t at = (p / BLOCK * ndim + i) * BLOCK + p % BLOCK;
        logarithms[p] -= pull[data->cell[at]] * (1 - data->along[at]) + pull[data->cell[at] + 1] * data->along[at];
      }
    }
}
