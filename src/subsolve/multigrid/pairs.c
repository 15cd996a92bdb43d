#include "subsolve/multigrid/pairs.h"
#include "algebra/galerkin.h"

#define FREE (-2)

#define NEAR_TIE 1.01 /* rounding must not break the pattern of a regular grid */
/*
  The smoother must settle the difference between the halves of a group, so the shares of their couplings that bind them must add
  up to so much. Two nodes of trilinear elements reach 1/8. From the third pairing on the halves of a cube reach 1/3, and two flat
  groups side by side, which cost a quarter more iterations, 1/5.
*/
#define TIGHT       0.1
#define LARGE_TIGHT 0.22
/* This share of a group's couplings must leave it. It is 1/2 for a square or a cube, and 3/8 for two squares in a plane. */
#define COMPACT 0.39
/* Of the groups: a pairing that removes fewer would only make their sizes uneven */
#define FEW_PAIRS 0.2

/* Sums of a group's couplings, which are the negated entries off the diagonal. Remote ones are left out, so a layer counts as a plane. */
typedef struct {
  PetscReal all, outer;
} Couplings;

/* The groups so far */
typedef struct {
  SymMatrix  A; /* only its lower triangle counts */
  Couplings *couplings;
} Graph;

static inline PetscBool MayJoin(Couplings a, Couplings b, PetscReal coupling, PetscReal least)
{
  const PetscBool tight   = (PetscBool)(coupling / a.all + coupling / b.all >= least);
  const PetscBool compact = (PetscBool)(a.outer + b.outer - 2 * coupling >= COMPACT * (a.all + b.all));

  return (PetscBool)(tight && compact);
}

/*
  Pairs each free row with its most negative free neighbour. From the last row to the first, that is one of the lower triangle.
  `of` comes with FREE or LEFT_OUT, and leaves with the pairs, numbered in the order of their last rows.
*/
static PetscInt PairRows(Graph graph, PetscReal least, PetscInt of[])
{
  const PetscInt *start = graph.A.pattern->start, *column = graph.A.pattern->column, n = graph.A.pattern->rows->n;
  PetscInt        count = 0;

  for (PetscInt i = n - 1; i >= 0; i--) {
    PetscInt  partner   = -1;
    PetscReal strongest = 0;

    if (of[i] != FREE) continue;
    for (PetscInt e = start[i + 1] - 1; e >= start[i]; e--) {
      if (-graph.A.lower[e] <= NEAR_TIE * strongest || of[column[e]] != FREE) continue;
      partner   = column[e];
      strongest = -graph.A.lower[e];
    }
    if (partner >= 0 && MayJoin(graph.couplings[i], graph.couplings[partner], strongest, least)) of[partner] = count;
    of[i] = count++;
  }
  for (PetscInt i = 0; i < n; i++) {
    if (of[i] >= 0) of[i] = count - 1 - of[i];
  }
  return count;
}

/* The first graph borrows its matrix, which is kept */
static PetscErrorCode GraphDestroy(Graph *graph, SymMatrix keep)
{
  PetscFunctionBegin;
  if (graph->A.pattern != keep.pattern) PetscCall(SymMatrixDestroy(&graph->A));
  PetscCall(PetscFree(graph->couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph of these groups of its rows. With blocks it heeds only the couplings between unknowns of one kind. */
static PetscErrorCode Contract(Graph fine, PetscInt blockSize, const PetscInt of[], PetscInt count, Graph *coarse)
{
  const Pattern *p     = fine.A.pattern;
  Triplets       terms = {0};
  Couplings     *sums;
  PetscLayout    rows;

  PetscFunctionBegin;
  PetscCall(MallocLarge(count, &sums));
  PetscCall(PetscArrayzero(sums, count));
  PetscCall(TripletsReserve(&terms, p->start[p->rows->n]));
  for (PetscInt i = 0; i < p->rows->n; i++) {
    const PetscInt own = of[i], end = p->start[i + 1];

    if (own < 0) continue;
    sums[own].all += fine.couplings[i].all;
    sums[own].outer += fine.couplings[i].outer;
    for (PetscInt e = p->start[i]; e < end; e++) {
      const PetscInt other = of[p->column[e]];

      if (other < 0 || (blockSize > 1 && (i - p->column[e]) % blockSize)) continue;
      if (other == own) sums[own].outer += 2 * fine.A.lower[e];
      else TripletsPush(&terms, own, other, fine.A.lower[e]);
    }
  }
  coarse->couplings = sums;
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, count, count, 1, &rows));
  PetscCall(SymMatrixAssemble(rows, &terms, &coarse->A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each node starts as a group of its own, unless all its rows are left out */
static PetscInt NumberNodes(PetscInt n, PetscInt blockSize, PetscInt of[])
{
  PetscInt count = 0;

  for (PetscInt first = 0; first < n; first += blockSize) {
    PetscBool any = PETSC_FALSE;

    for (PetscInt i = first; i < first + blockSize; i++) {
      if (of[i] == LEFT_OUT) continue;
      of[i] = count;
      any   = PETSC_TRUE;
    }
    count += any;
  }
  return count;
}

PetscErrorCode GroupRows(SymMatrix A, const PetscReal rowSums[], PetscInt blockSize, PetscInt pairings, PetscInt of[], PetscInt *count)
{
  const PetscInt n     = A.pattern->rows->n;
  Graph          graph = {.A = A};
  PetscInt      *pairs, groups;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n, &graph.couplings));
  for (PetscInt i = 0; i < n; i++) {
    graph.couplings[i].all = graph.couplings[i].outer = A.diagonal[i] - rowSums[i];
    of[i]                                             = rowSums[i] >= DOMINANT * A.diagonal[i] ? LEFT_OUT : FREE;
  }
  for (PetscInt e = 0; e < A.pattern->remoteCount; e++) {
    Couplings *own = &graph.couplings[A.pattern->remoteRow[e]];

    own->outer = own->all += A.remote[e];
  }
  groups = blockSize > 1 ? NumberNodes(n, blockSize, of) : PairRows(graph, TIGHT, of);
  PetscCall(MallocLarge(groups, &pairs));
  for (PetscInt done = blockSize > 1 ? 0 : 1; done < pairings; done++) {
    const PetscBool first = (PetscBool)(graph.A.pattern == A.pattern);
    Graph           finer = graph;

    PetscCall(Contract(finer, first ? blockSize : 1, first ? of : pairs, groups, &graph));
    PetscCall(GraphDestroy(&finer, A));
    for (PetscInt k = 0; k < groups; k++) pairs[k] = FREE;
    const PetscInt left = PairRows(graph, done < 2 ? TIGHT : LARGE_TIGHT, pairs);

    if (groups - left < FEW_PAIRS * groups) break;
    groups = left;
    for (PetscInt i = 0; i < n; i++) {
      if (of[i] >= 0) of[i] = pairs[of[i]];
    }
  }
  for (PetscInt i = 0; blockSize > 1 && i < n; i++) {
    if (of[i] >= 0) of[i] = blockSize * of[i] + i % blockSize;
  }
  *count = blockSize * groups;
  PetscCall(GraphDestroy(&graph, A));
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
