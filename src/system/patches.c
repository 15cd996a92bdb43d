#include "system/patches.h"

/* The strength of an entry is |a_ij a_ji / (a_ii a_jj)|. Below the second of these, a_ij / a_ji may be mere rounding. */
#define STRONG     1e-6
#define NEGLIGIBLE 1e-20

#define SAME      1e-9 /* relative; an entry that is this near its mirror image counts as symmetric */
#define CONFIRMED 1e-5 /* and two neighbours that are this near agree on a factor */

/* How far a row's factor can be trusted. The rows are taken in this order, so that an odd entry seldom decides. */
typedef enum {
  TRUST_SURE, /* it comes through a symmetric entry, or from two neighbours */
  TRUST_STRONG,
  TRUST_WEAK,
  TRUST_LEVELS,
  UNSEEN = TRUST_LEVELS,
  SETTLED
} Trust;

/* A row joins each queue at most once, since its trust only changes from strong to weak, and from either to sure */
typedef struct {
  PetscInt *queues[TRUST_LEVELS], heads[TRUST_LEVELS], tails[TRUST_LEVELS];
  char     *trust;
} Search;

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

static void Enqueue(Search *search, PetscInt row, Trust trust)
{
  if (search->trust[row] != (char)trust) search->queues[trust][search->tails[trust]++] = row;
  search->trust[row] = (char)trust;
}

/* The most trusted row that is waiting, or -1 */
static PetscInt Dequeue(Search *search)
{
  for (int trust = 0; trust < TRUST_LEVELS; trust++) {
    while (search->heads[trust] < search->tails[trust]) {
      const PetscInt row = search->queues[trust][search->heads[trust]++];

      if (search->trust[row] == trust) return row;
    }
  }
  return -1;
}

/* Whether the entry e of row i has a say on the factor of its column, and which */
static inline PetscBool Proposes(const Mirrored *m, const Search *search, PetscInt i, PetscInt e, const Pair d[], Pair *factor)
{
  const PetscInt j = m->column[e];

  if (j >= m->n || m->kind[j] != NODE_PLAIN || search->trust[j] == SETTLED || search->trust[j] == TRUST_SURE) return PETSC_FALSE;
  if (!(Strength(m, i, e) > NEGLIGIBLE)) return PETSC_FALSE;
  *factor = IsSymmetric(m, e) ? d[i] : PairTimes(d[i], PairDivide(m->value[e], m->mirror[e]));
  return PETSC_TRUE;
}

/* A row that contradicts another on some neighbour may be the wrong one, so what it alone proposes has to wait */
static void PassOn(const Mirrored *m, PetscInt i, Search *search, Pair d[])
{
  PetscBool contradicts = PETSC_FALSE;
  Pair      factor;

  for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
    const PetscInt j = m->column[e];

    if (j >= m->n || search->trust[j] == UNSEEN || !Proposes(m, search, i, e, d, &factor)) continue;
    const PetscBool symmetric = IsSymmetric(m, e), agrees = (PetscBool)(PairSize(factor - d[j]) <= CONFIRMED * PairSize(factor));
    const PetscBool objects = (PetscBool)(!agrees && Strength(m, i, e) > STRONG);

    if (symmetric || objects) d[j] = factor;
    if (objects) contradicts = PETSC_TRUE;
    Enqueue(search, j, symmetric || agrees ? TRUST_SURE : TRUST_WEAK);
  }
  for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
    const PetscInt j = m->column[e];

    if (j >= m->n || search->trust[j] != UNSEEN || !Proposes(m, search, i, e, d, &factor)) continue;
    d[j] = factor;
    Enqueue(search, j, contradicts ? TRUST_WEAK : IsSymmetric(m, e) ? TRUST_SURE : Strength(m, i, e) > STRONG ? TRUST_STRONG : TRUST_WEAK);
  }
}

/* The usual case, in which only the dense rows and the border are odd */
static PetscErrorCode MeshIsSymmetric(const Mirrored *m, PetscBool *symmetric)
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

PetscErrorCode PatchesCreate(const Mirrored *m, Patches *patches)
{
  const PetscInt n         = m->n;
  Search         search    = {0};
  PetscInt       filled    = 0;
  PetscBool      symmetric = PETSC_FALSE;

  PetscFunctionBegin;
  *patches = (Patches){0};
  PetscCall(PetscMalloc3(n + 1, &patches->start, n + 1, &patches->rows, n + m->ghostCount + 1, &patches->d));
  PetscCall(PetscMalloc4(n, &search.queues[TRUST_SURE], n, &search.queues[TRUST_STRONG], n, &search.queues[TRUST_WEAK], n, &search.trust));
  for (PetscInt i = 0; i < n; i++) {
    patches->d[i]   = MakePair(1, 0);
    search.trust[i] = UNSEEN;
  }
  patches->start[0] = 0;
  PetscCall(MeshIsSymmetric(m, &symmetric));
  for (PetscInt root = 0; root < n && !symmetric; root++) {
    if (m->kind[root] != NODE_PLAIN || search.trust[root] == SETTLED) continue;
    for (PetscInt i = root; i >= 0; i = Dequeue(&search)) {
      search.trust[i]         = SETTLED;
      patches->rows[filled++] = i;
      PassOn(m, i, &search, patches->d);
    }
    patches->start[++patches->count] = filled;
  }
  PetscCall(PetscFree4(search.queues[TRUST_SURE], search.queues[TRUST_STRONG], search.queues[TRUST_WEAK], search.trust));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatchesDestroy(Patches *patches)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(patches->start, patches->rows, patches->d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A leader is the size of a patch, and then its first global row */
static inline PetscBool Outranks(Pair leader, Pair other)
{
  return (PetscBool)(leader[0] > other[0] || (leader[0] == other[0] && leader[1] > other[1]));
}

/* Takes the best leader of the neighbours on other ranks, if that outranks the patch's own, and the constant that most entries give */
static PetscBool Follow(const Mirrored *m, const PetscInt rows[], PetscInt count, Pair leaders[], Pair d[])
{
  const Pair own    = leaders[rows[0]];
  Pair       leader = own, change = MakePair(1, 0);
  PetscReal  lead = 0; /* of that constant over all others, as in the majority vote of Boyer and Moore */

  for (const PetscInt *i = rows; i < rows + count; i++) {
    for (PetscInt e = m->start[*i]; e < m->start[*i + 1]; e++) {
      const PetscInt j = m->column[e];

      if (j < m->n || m->kind[j] != NODE_PLAIN || !Outranks(leaders[j], own) || Outranks(leader, leaders[j]) || !(Strength(m, *i, e) > NEGLIGIBLE)) continue;
      const Pair      proposal = PairDivide(FactorOfRow(m, e, d), d[*i]);
      const PetscReal vote     = PetscMin(Strength(m, *i, e), STRONG);

      if (Outranks(leaders[j], leader)) lead = 0;
      leader = leaders[j];
      lead += PairSize(proposal - change) <= CONFIRMED * PairSize(change) ? vote : -vote;
      if (lead < 0) change = proposal;
      lead = PetscAbsReal(lead);
    }
  }
  if (!Outranks(leader, own)) return PETSC_FALSE;
  for (const PetscInt *i = rows; i < rows + count; i++) {
    d[*i]       = PairTimes(d[*i], change);
    leaders[*i] = leader;
  }
  return PETSC_TRUE;
}

static void AttachHub(const Mirrored *m, PetscInt i, Pair d[])
{
  PetscReal strongest = 0;

  for (PetscInt e = m->start[i]; e < m->start[i + 1]; e++) {
    if (m->kind[m->column[e]] != NODE_PLAIN || !(Strength(m, i, e) > strongest)) continue;
    strongest = Strength(m, i, e);
    d[i]      = FactorOfRow(m, e, d);
  }
}

PetscErrorCode PatchesJoin(const Mirrored *m, Patches *patches)
{
  PetscBool changed = (PetscBool)(m->halo != NULL);
  Pair     *leaders = NULL;

  PetscFunctionBegin;
  if (changed) PetscCall(PetscCalloc1(m->n + m->ghostCount + 1, &leaders));
  for (PetscInt p = 0; changed && p < patches->count; p++) {
    const PetscInt first = patches->start[p], end = patches->start[p + 1];

    for (PetscInt k = first; k < end; k++) leaders[patches->rows[k]] = MakePair(end - first, MirroredGlobal(m, patches->rows[first]));
  }
  while (changed) {
    PetscCall(MirroredFetch(m, leaders));
    PetscCall(MirroredFetch(m, patches->d));
    changed = PETSC_FALSE;
    for (PetscInt p = 0; p < patches->count; p++) {
      if (Follow(m, patches->rows + patches->start[p], patches->start[p + 1] - patches->start[p], leaders, patches->d)) changed = PETSC_TRUE;
    }
    PetscCall(ReduceAny(m->rows->comm, &changed));
  }
  PetscCall(PetscFree(leaders));
  for (PetscInt i = 0; i < m->n; i++) {
    if (m->kind[i] == NODE_HUB) AttachHub(m, i, patches->d);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
