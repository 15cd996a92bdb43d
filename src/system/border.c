#include "system/border.h"

/* Each unknown costs one application of the preconditioner, and every rank inverts a dense matrix of their number */
#define LARGEST_BORDER 500
/* A matrix that is unsymmetric throughout has no core worth the name. Its cover is half of the rows, or more. */
#define LARGEST_SHARE 0.2
#define ALWAYS_SMALL  16

/* Relative to the row. The factors of a scaling gather the errors of all entries on their way, in single precision too. */
#define ENTRY_TOLERANCE 1e-5

PetscInt BorderLimit(PetscInt size)
{
  return PetscMin(PetscMin(LARGEST_BORDER, size - 1), PetscMax(ALWAYS_SMALL, (PetscInt)(LARGEST_SHARE * size)));
}

static PetscErrorCode HasRoom(const Mirrored *m, const PetscBool more[], PetscBool *room)
{
  PetscReal size = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->n; i++) size += m->kind[i] == NODE_BORDER || (more && more[i]);
  PetscCall(ReduceSum(m->rows->comm, 1, &size));
  *room = (PetscBool)(size <= BorderLimit(m->rows->N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A list of (row, column), for the entries that differ from their mirror image by more than the smaller of their two rows allows */
static PetscErrorCode ListUnsymmetric(const Mirrored *m, Pair sizes[], PetscInt *count, PetscInt (**entries)[2])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->n; i++) {
    sizes[i] = MakePair(PairSize(m->diagonal[i]), 0);
    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
      if (m->kind[m->column[e]] == NODE_PLAIN) sizes[i][0] = PetscMax(sizes[i][0], PairSize(m->value[e]));
    }
  }
  PetscCall(MirroredFetch(m, sizes));
  PetscCall(PetscMalloc1(m->start[m->n] + 1, entries));
  *count = 0;
  for (PetscInt i = 0; i < m->n; i++) {
    for (PetscInt e = m->start[i]; MirroredInCore(m, i) && e < m->start[i + 1]; e++) {
      const PetscInt  j    = m->column[e];
      const PetscReal skew = PairSize(m->value[e] - m->mirror[e]), entry = PairSize(m->value[e]) + PairSize(m->mirror[e]);
      /* The entries of a dense row add up, however small each is */
      const PetscBool dense = (PetscBool)(m->kind[i] == NODE_HUB || m->kind[j] == NODE_HUB);
      const PetscReal scale = (dense ? ENTRY_TOLERANCE : 1) * PetscMin(sizes[i][0], sizes[j][0]);

      if (!MirroredInCore(m, j) || skew <= ENTRY_TOLERANCE * PetscMax(entry, scale)) continue;
      (*entries)[*count][0]     = i;
      (*entries)[(*count)++][1] = j;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In each round, a node joins the border if it has more unsymmetric entries than any node at their other end. Noise breaks the ties. */
PetscErrorCode BorderCover(Mirrored *m, PetscBool *found)
{
  PetscInt  count = 0, (*entries)[2];
  PetscBool open  = PETSC_TRUE, *beaten;
  Pair     *scores;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(m->n + m->ghostCount + 1, &scores, m->n, &beaten));
  PetscCall(ListUnsymmetric(m, scores, &count, &entries));
  for (;;) {
    PetscInt left = 0;

    PetscCall(HasRoom(m, NULL, found));
    open = (PetscBool)(count > 0);
    PetscCall(ReduceAny(m->rows->comm, &open));
    if (!open || !*found) break;
    for (PetscInt k = 0; k < count; k++) {
      scores[entries[k][0]] = MakePair(0, PairNoise(MirroredGlobal(m, entries[k][0]), 0)[0]);
      beaten[entries[k][0]] = PETSC_FALSE;
    }
    for (PetscInt k = 0; k < count; k++) scores[entries[k][0]][0]++;
    PetscCall(MirroredFetch(m, scores));
    for (PetscInt k = 0; k < count; k++) {
      const Pair lead = scores[entries[k][1]] - scores[entries[k][0]];

      if (lead[0] > 0 || (lead[0] == 0 && lead[1] > 0)) beaten[entries[k][0]] = PETSC_TRUE;
    }
    for (PetscInt k = 0; k < count; k++) {
      if (!beaten[entries[k][0]]) m->kind[entries[k][0]] = NODE_BORDER;
    }
    PetscCall(MirroredFetchIntegers(m, m->kind));
    for (PetscInt k = 0; k < count; k++) {
      if (!MirroredInCore(m, entries[k][0]) || !MirroredInCore(m, entries[k][1])) continue;
      PetscCall(PetscArraymove(entries[left], entries[k], 2));
      left++;
    }
    count = left;
  }
  PetscCall(PetscFree(entries));
  PetscCall(PetscFree2(scores, beaten));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BorderEnlarge(Mirrored *m, const PetscBool wanted[])
{
  PetscBool room;

  PetscFunctionBegin;
  PetscCall(HasRoom(m, wanted, &room));
  if (!room) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < m->n; i++) {
    if (wanted[i]) m->kind[i] = NODE_BORDER;
  }
  PetscCall(MirroredFetchIntegers(m, m->kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves each node's place in the border in indices, or -1 */
static PetscErrorCode Number(const Mirrored *m, PetscInt indices[], Border *border)
{
  PetscLayout layout;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->n; i++) border->count += m->kind[i] == NODE_BORDER;
  PetscCall(PetscLayoutCreateFromSizes(m->rows->comm, border->count, PETSC_DETERMINE, 1, &layout));
  border->first = layout->rstart;
  border->size  = layout->N;
  PetscCall(PetscLayoutDestroy(&layout));
  for (PetscInt i = 0, next = border->first; i < m->n; i++) indices[i] = m->kind[i] == NODE_BORDER ? next++ : -1;
  PetscCall(MirroredFetchIntegers(m, indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeRow(const Mirrored *m, const PetscInt indices[], PetscInt i, Border *border)
{
  Pair     *row   = border->corner + (size_t)indices[i] * border->size;
  PetscReal scale = PairSize(m->diagonal[i]), largest = 0;

  row[indices[i]] = m->diagonal[i];
  for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
    const PetscInt j = m->column[e];

    largest = PetscMax(largest, PairSize(m->value[e]));
    if (indices[j] >= 0) row[indices[j]] = m->value[e];
    else if (MirroredInCore(m, j)) scale += PairSize(m->value[e]) / PairSize(m->diagonal[j]) * PairSize(m->mirror[e]);
  }
  if (PairSize(m->diagonal[i]) == 0 && scale > 0) border->constrainsCore = PETSC_TRUE;
  border->rows[indices[i] - border->first]   = i;
  border->scales[indices[i] - border->first] = scale > 0 ? scale : largest > 0 ? largest : 1;
}

PetscErrorCode BorderCreate(const Mirrored *m, Border *border)
{
  PetscInt *indices, links = 0;

  PetscFunctionBegin;
  *border = (Border){0};
  PetscCall(PetscMalloc1(m->n + m->ghostCount + 1, &indices));
  PetscCall(Number(m, indices, border));
  for (PetscInt e = 0; border->size && e < m->start[m->n]; e++) links += indices[m->column[e]] >= 0;
  PetscCall(PetscCalloc4(border->count, &border->rows, border->count, &border->scales, links, &border->links, PetscSqr(border->size), &border->corner));
  for (PetscInt i = 0; border->size && i < m->n; i++) {
    if (indices[i] >= 0) TakeRow(m, indices, i, border);
    for (PetscInt e = m->start[i]; MirroredInCore(m, i) && e < m->start[i + 1]; e++) {
      if (indices[m->column[e]] >= 0) border->links[border->linkCount++] = (Link){i, indices[m->column[e]], m->value[e], m->mirror[e]};
    }
  }
  PetscCall(PetscFree(indices));
  if (border->size) PetscCall(ReduceSum(m->rows->comm, 2 * PetscSqr(border->size), (PetscReal *)border->corner));
  PetscCall(ReduceAny(m->rows->comm, &border->constrainsCore));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BorderMap(Map2 map, Border *border)
{
  for (Link *link = border->links; link < border->links + border->linkCount; link++) {
    link->b = Map2Apply(map, link->b);
    link->e = Map2Apply(map, link->e);
  }
  for (PetscInt e = 0; e < PetscSqr(border->size); e++) border->corner[e] = Map2Apply(map, border->corner[e]);
}

PetscErrorCode BorderDestroy(Border *border)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(border->rows, border->scales, border->links, border->corner));
  *border = (Border){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
