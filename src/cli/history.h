/* The residual of each iteration of one solver, the rate that they show, and their rows in the file of -compare_history. */
#ifndef TSCSP_CLI_HISTORY_H
#define TSCSP_CLI_HISTORY_H

#include "output.h"
#include "solve.h"

typedef struct {
  PetscInt  column, iteration;
  PetscReal residual; /* over the first of its column */
} HistoryPoint;

typedef struct {
  const CommandSolver *solver;
  HistoryPoint        *points;
  size_t               count, room;
  PetscReal            first; /* the norm that this column has started with */
} History;

/* Forgets any earlier points, and records those of this solver, which has its KSP */
PetscErrorCode HistoryStart(const CommandSolver *solver, History *history);
PetscErrorCode HistoryFree(History *history);
/* The mean factor of a step, in the second half of the worst column's iterations. It is negative if there were none. */
PetscReal HistoryGetRate(const History *history);
/* They do nothing unless the output is open */
void HistoryWriteHeader(Output *output);
void HistoryWrite(const History *history, const char method[], Output *output);

#endif
