#include "system/patches.h"

/* The strength of an entry is |a_ij a_ji / (a_ii a_jj)|. Below the second of these, a_ij / a_ji may be mere rounding. */
#define STRONG     1e-6
#define NEGLIGIBLE 1e-20

#define SAME      1e-9 /* relative; an entry that is this near its mirror image counts as symmetric */
#define CONFIRMED 1e-5 /* and one that the factors bring this near agrees with them */

/*
  An odd entry in the forest gives wrong factors to a whole branch. It cannot close a cycle that agrees, so the next forest prefers the entries
  that have. Each confirms half of a mesh's entries or more.
*/
#define MOST_FORESTS 5

/* How far an entry is trusted. A weak one has the binary exponent of its strength, counted from that of a negligible one, which is below these. */
enum {
  TRUST_STRONG = 61,
  TRUST_CONFIRMED,
  TRUST_SYMMETRIC
};
#define LOT_BITS 57 /* of a weight, below its trust */

/* An entry of the lower triangle */
typedef struct {
  int64_t  weight;
  PetscInt row, entry;
} Edge;

/* Counts of the strong edges that close a cycle of the forest */
typedef struct {
  PetscReal agreeing, other;
  PetscReal confirmed; /* those among the first that no earlier forest had confirmed */
} Cycles;

/* Boruvka's method: in each round every patch joins the one at the end of its heaviest edge */
typedef struct {
  const Mirrored *m;
  Groups         *patches;
  Pair           *d;
  PetscInt       *root;     /* by nodes */
  int64_t        *heaviest; /* by slots, as are the next two */
  PetscInt       *target;   /* the root of the patch that it joins, or -1 */
  Pair           *change;   /* of its factors */
  Edge           *edges;    /* that may still join two patches */
  PetscInt        edgeCount;
  char           *trust; /* by entries; zero for one that is no edge */
  Cycles          cycles;
} Forest;

static inline PetscReal Strength(const Mirrored *m, PetscInt i, PetscInt e)
{
  return PairSize(m->value[e]) / PairSize(m->diagonal[i]) * (PairSize(m->mirror[e]) / PairSize(m->diagonal[m->column[e]]));
}

static inline PetscBool IsSymmetric(const Mirrored *m, PetscInt e)
{
  return (PetscBool)(PairSize(m->value[e] - m->mirror[e]) <= SAME * PairSize(m->value[e]));
}

/* What the entry e makes of its row's factor, given that of its column */
static inline Pair FactorOfRow(const Mirrored *m, PetscInt e, const Pair d[])
{
  return IsSymmetric(m, e) ? d[m->column[e]] : PairTimes(d[m->column[e]], PairDivide(m->mirror[e], m->value[e]));
}

PetscErrorCode MeshIsSymmetric(const Mirrored *m, PetscBool *symmetric)
{
  PetscFunctionBegin;
  *symmetric = PETSC_TRUE;
  for (PetscInt i = 0; i < m->n && *symmetric; i++) {
    for (PetscInt e = m->start[i]; m->kind[i] == NODE_PLAIN && e < m->start[i + 1]; e++) {
      if (!IsSymmetric(m, e) && m->kind[m->column[e]] == NODE_PLAIN && Strength(m, i, e) > NEGLIGIBLE) *symmetric = PETSC_FALSE;
    }
  }
  PetscCall(ReduceAll(m->rows->comm, symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static char FirstTrust(const Mirrored *m, PetscInt i, PetscInt e)
{
  const PetscInt j = m->column[e];

  if (m->kind[i] != NODE_PLAIN || m->kind[j] != NODE_PLAIN || MirroredGlobal(m, j) > MirroredGlobal(m, i)) return 0;
  const PetscReal strength = Strength(m, i, e);

  if (!(strength > NEGLIGIBLE)) return 0;
  return (char)(IsSymmetric(m, e) ? TRUST_SYMMETRIC : strength > STRONG ? TRUST_STRONG : 1 + ilogb(strength / NEGLIGIBLE));
}

static void ListEdges(Forest *f, unsigned seed)
{
  const Mirrored *m = f->m;

  f->edgeCount = 0;
  for (PetscInt i = 0; i < m->n; i++) {
    const uint64_t ofRow = Hash((uint64_t)MirroredGlobal(m, i), seed);

    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
      if (!f->trust[e]) continue;
      const uint64_t lot = Hash(ofRow + (uint64_t)MirroredGlobal(m, m->column[e]), seed) >> (64 - LOT_BITS);

      f->edges[f->edgeCount++] = (Edge){(int64_t)((uint64_t)f->trust[e] << LOT_BITS | lot), i, e};
    }
  }
}

static void JudgeCycle(Forest *f, Edge edge)
{
  const Mirrored *m = f->m;

  if (f->trust[edge.entry] < TRUST_STRONG) return;
  const Pair      own = PairTimes(f->d[edge.row], m->value[edge.entry]), mirror = PairTimes(f->d[m->column[edge.entry]], m->mirror[edge.entry]);
  const PetscBool agrees = (PetscBool)(PairSize(own - mirror) <= CONFIRMED * PairSize(own));

  if (agrees) f->cycles.agreeing++;
  else f->cycles.other++;
  if (!agrees || f->trust[edge.entry] != TRUST_STRONG) return;
  f->trust[edge.entry] = TRUST_CONFIRMED;
  f->cycles.confirmed++;
}

/* It drops the edges that lie within a patch */
static PetscErrorCode FindHeaviest(Forest *f)
{
  const PetscInt *slot = f->patches->slot;
  PetscInt        kept = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(f->heaviest, f->patches->slotCount));
  for (const Edge *edge = f->edges; edge < f->edges + f->edgeCount; edge++) {
    const PetscInt a = slot[edge->row], b = slot[f->m->column[edge->entry]];

    if (a == b) JudgeCycle(f, *edge);
    else {
      f->heaviest[a]   = PetscMax(f->heaviest[a], edge->weight);
      f->heaviest[b]   = PetscMax(f->heaviest[b], edge->weight);
      f->edges[kept++] = *edge;
    }
  }
  f->edgeCount = kept;
  PetscCall(GroupsCombine(f->patches, MPIU_INT64, MPI_MAX, f->heaviest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It drops the edges that it uses. Of two patches that choose each other, only that of the row joins. */
static PetscErrorCode ChooseTargets(Forest *f)
{
  const PetscInt *slot = f->patches->slot;
  PetscInt        kept = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < f->patches->slotCount; s++) f->target[s] = -1;
  PetscCall(PetscArrayzero(f->change, f->patches->slotCount));
  for (const Edge *edge = f->edges; edge < f->edges + f->edgeCount; edge++) {
    const PetscInt i = edge->row, j = f->m->column[edge->entry];

    if (edge->weight == f->heaviest[slot[i]]) {
      f->target[slot[i]] = f->root[j];
      f->change[slot[i]] = PairDivide(FactorOfRow(f->m, edge->entry, f->d), f->d[i]);
    } else if (edge->weight == f->heaviest[slot[j]]) {
      f->target[slot[j]] = f->root[i];
      f->change[slot[j]] = PairDivide(f->d[i], FactorOfRow(f->m, edge->entry, f->d));
    } else f->edges[kept++] = *edge;
  }
  f->edgeCount = kept;
  PetscCall(GroupsCombine(f->patches, MPIU_INT, MPI_MAX, f->target));
  PetscCall(GroupsCombinePairs(f->patches, MPI_SUM, f->change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A target may itself join another patch. Each step halves such chains, in the slots of the owners. */
static PetscErrorCode FollowTargets(Forest *f, MPI_Datatype pair)
{
  const PetscLayout rows  = f->m->rows;
  PetscInt          count = 0, *joining, *targets;
  PetscBool         open  = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows->n, &joining, rows->n, &targets));
  for (PetscInt s = 0; s < rows->n; s++) {
    if (f->target[s] >= 0) joining[count++] = s;
  }
  while (open) {
    const PetscInt before = count;
    Groups         next;

    for (PetscInt k = 0; k < count; k++) targets[k] = f->target[joining[k]];
    PetscCall(GroupsCreate(rows, count, targets, &next));
    PetscCall(GroupsShare(&next, MPIU_INT, f->target));
    PetscCall(GroupsShare(&next, pair, f->change));
    count = 0;
    for (PetscInt k = 0; k < before; k++) {
      const PetscInt s = joining[k], t = next.slot[k];

      if (f->target[t] < 0) continue;
      f->target[s]     = f->target[t];
      f->change[s]     = PairTimes(f->change[s], f->change[t]);
      joining[count++] = s;
    }
    PetscCall(GroupsDestroy(&next));
    open = (PetscBool)(count > 0);
    PetscCall(ReduceAny(rows->comm, &open));
  }
  PetscCall(PetscFree2(joining, targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinPatches(Forest *f)
{
  MPI_Datatype pair;

  PetscFunctionBegin;
  PetscCall(HaloGetUnit(1, &pair));
  PetscCall(ChooseTargets(f));
  PetscCall(FollowTargets(f, pair));
  PetscCall(GroupsShare(f->patches, MPIU_INT, f->target));
  PetscCall(GroupsShare(f->patches, pair, f->change));
  for (PetscInt i = 0; i < f->m->n + f->m->ghostCount; i++) {
    const PetscInt s = f->patches->slot[i];

    if (f->target[s] < 0) continue;
    f->root[i] = f->target[s];
    f->d[i]    = PairTimes(f->d[i], f->change[s]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GrowForest(Forest *f, unsigned seed)
{
  const PetscInt nodes = f->m->n + f->m->ghostCount;
  PetscBool      open  = PETSC_TRUE;

  PetscFunctionBegin;
  ListEdges(f, seed);
  f->cycles = (Cycles){0};
  for (PetscInt i = 0; i < nodes; i++) {
    f->root[i] = MirroredGlobal(f->m, i);
    f->d[i]    = MakePair(1, 0);
  }
  while (open) {
    PetscCall(GroupsDestroy(f->patches));
    PetscCall(GroupsCreate(f->m->rows, nodes, f->root, f->patches));
    PetscCall(FindHeaviest(f));
    open = (PetscBool)(f->edgeCount > 0);
    PetscCall(ReduceAny(f->m->rows->comm, &open));
    if (open) PetscCall(JoinPatches(f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatchesCreate(const Mirrored *m, Groups *patches, Pair d[])
{
  const PetscInt nodes = m->n + m->ghostCount, mostSlots = m->n + (m->halo ? nodes : 0);
  Forest         f = {.m = m, .patches = patches, .d = d};

  PetscFunctionBegin;
  *patches = (Groups){0};
  PetscCall(MallocLarge(m->start[m->n], &f.trust));
  for (PetscInt i = 0; i < m->n; i++) {
    for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) f.edgeCount += (f.trust[e] = FirstTrust(m, i, e)) > 0;
  }
  PetscCall(MallocLarge(f.edgeCount, &f.edges));
  PetscCall(PetscMalloc4(nodes, &f.root, mostSlots, &f.heaviest, mostSlots, &f.target, mostSlots, &f.change));
  for (unsigned seed = 0; seed < MOST_FORESTS; seed++) {
    PetscCall(GrowForest(&f, seed));
    PetscCall(ReduceSum(m->rows->comm, sizeof(Cycles) / sizeof(PetscReal), (PetscReal *)&f.cycles));
    const PetscBool isUnsymmetricThroughout = (PetscBool)(f.cycles.other > f.cycles.agreeing);

    if (f.cycles.other == 0 || f.cycles.confirmed == 0 || isUnsymmetricThroughout) break;
  }
  PetscCall(PetscFree4(f.root, f.heaviest, f.target, f.change));
  PetscCall(PetscFree(f.edges));
  PetscCall(PetscFree(f.trust));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the strongest entry, and of equal ones by the first */
static void AttachHub(const Mirrored *m, PetscInt i, Pair d[])
{
  PetscReal strongest = 0;
  PetscInt  first     = 0;

  for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
    if (m->kind[m->column[e]] != NODE_PLAIN) continue;
    const PetscReal strength = Strength(m, i, e);
    const PetscInt  column   = MirroredGlobal(m, m->column[e]);

    if (!(strength > strongest || (strength == strongest && column < first))) continue;
    strongest = strength;
    first     = column;
    d[i]      = FactorOfRow(m, e, d);
  }
}

PetscErrorCode PatchesAttachHubs(const Mirrored *m, Pair d[])
{
  PetscFunctionBegin;
  PetscCall(MirroredFetch(m, d));
  for (PetscInt i = 0; i < m->n; i++) {
    if (m->kind[i] == NODE_HUB) AttachHub(m, i, d);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
