#include "history.h"

static PetscErrorCode Record(PETSC_UNUSED KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  History *history = context;

  PetscFunctionBeginUser;
  if (!iteration) history->first = norm;
  if (!isfinite(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (history->count == history->room) {
    history->room = 2 * history->room + 1;
    PetscCall(PetscRealloc(history->room * sizeof(HistoryPoint), &history->points));
  }
  history->points[history->count++] = (HistoryPoint){history->solver->column, iteration, history->first > 0 ? norm / history->first : norm};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HistoryStart(const CommandSolver *solver, History *history)
{
  PetscFunctionBeginUser;
  history->solver = solver;
  history->count  = 0;
  PetscCall(KSPMonitorSet(solver->ksp, Record, history, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HistoryFree(History *history)
{
  return PetscFree(history->points);
}

/* The first half is left out, since modes that fade faster still count there. A column that has failed is the last. */
PetscReal HistoryGetRate(const History *history)
{
  if (!history->count) return -1;
  const HistoryPoint *last = history->points + history->count - 1;

  for (size_t k = 0; k < history->count && history->solver->converged; k++) {
    if (history->points[k].iteration > last->iteration) last = &history->points[k];
  }
  const HistoryPoint *middle = last;

  while (middle > history->points && middle->iteration > last->iteration / 2) middle--;
  if (middle == last || middle->residual == 0) return -1;
  return PetscPowReal(last->residual / middle->residual, 1 / (PetscReal)(last->iteration - middle->iteration));
}

void HistoryWriteHeader(Output *output)
{
  if (output->stream) gzputs(output->stream, "method,source,iteration,residual\n");
}

void HistoryWrite(const History *history, const char method[], Output *output)
{
  for (size_t k = 0; k < history->count && output->stream && !output->fault.text[0]; k++) {
    const HistoryPoint *point = &history->points[k];

    if (gzprintf(output->stream, "%s,%" PetscInt_FMT ",%" PetscInt_FMT ",%.6e\n", method, point->column + 1, point->iteration, (double)point->residual) <= 0)
      OutputFail(output);
  }
  OutputCommit(output);
}
