#include "algebra/width.h"

/* Both triangles, by rows */
static PetscErrorCode ListNeighbours(const Pattern *p, PetscInt start[], PetscInt neighbours[])
{
  const PetscInt n = p->rows->n;

  PetscFunctionBegin;
  PetscCall(PatternGetRowLengths(p, start));
  for (PetscInt i = 0; i < n; i++) start[i] += (i ? start[i - 1] : 0) - 1;
  start[n] = 2 * p->start[n];
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      neighbours[--start[i]]            = p->column[e];
      neighbours[--start[p->column[e]]] = i;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternGetWidth(const Pattern *p, PetscReal *width)
{
  const PetscInt n = p->rows->n;
  PetscInt      *start, *neighbours, *queue, *level, head = 0, tail = 0;

  PetscFunctionBegin;
  *width = 0;
  PetscCall(PetscMalloc3(n + 1, &start, 2 * (size_t)p->start[n], &neighbours, n, &queue));
  PetscCall(PetscCalloc1(n + 1, &level));
  PetscCall(ListNeighbours(p, start, neighbours));
  /* A dense row is a short cut through the mesh, and an ordering leaves it to the end */
  for (PetscInt i = 0; i < n; i++) {
    if (RowIsDense(start[i + 1] - start[i], n, start[n])) level[i] = -1;
  }
  for (PetscInt root = 0; root < n; root++) {
    const PetscInt first = tail;

    if (level[root]) continue;
    level[root] = 1;
    for (queue[tail++] = root; head < tail; head++) {
      for (PetscInt e = start[queue[head]]; e < start[queue[head] + 1]; e++) {
        if (level[neighbours[e]]) continue;
        level[neighbours[e]] = level[queue[head]] + 1;
        queue[tail++]        = neighbours[e];
      }
    }
    *width = PetscMax(*width, (PetscReal)(tail - first) / level[queue[tail - 1]]);
  }
  PetscCall(PetscFree3(start, neighbours, queue));
  PetscCall(PetscFree(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}
