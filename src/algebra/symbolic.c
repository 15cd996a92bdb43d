#include "algebra/symbolic.h"
#include "found/cholmod.h"

#if TSCSP_HAVE_CHOLMOD
  #include <amd.h>
#endif

static PetscErrorCode ForgetStructure(Symbolic *s)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(s->entryStart, s->entries, s->parent, s->columnStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymbolicReset(Symbolic *s)
{
  PetscFunctionBegin;
  PetscCall(ForgetStructure(s));
  PetscCall(PetscFree3(s->start, s->column, s->forecast.order));
  *s = (Symbolic){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the entries by the later of their two indices. The work array has n items. */
static void PermuteEntries(Symbolic *s, PetscInt place[])
{
  const PetscInt n = s->n;

  for (PetscInt k = 0; k < n; k++) place[s->forecast.order[k]] = k;
  for (PetscInt k = 0; k <= n; k++) s->entryStart[k] = 0;
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = s->start[i]; e < s->start[i + 1]; e++) s->entryStart[PetscMax(place[i], place[s->column[e]])]++;
  }
  for (PetscInt k = 0; k < n; k++) s->entryStart[k + 1] += s->entryStart[k];
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = s->start[i]; e < s->start[i + 1]; e++) {
      const PetscInt row = place[i], column = place[s->column[e]], toUpper = row < column && !s->isLower ? n : 0;

      s->entries[--s->entryStart[PetscMax(row, column)]] = (PermutedEntry){PetscMin(row, column) + toUpper, e};
    }
  }
}

/* Row k of L is the union of the paths in the tree from the entries of A up to k. It gives up once L has more entries than the limit. */
static void CountColumns(Symbolic *s, PetscReal limit, PetscInt seenBy[])
{
  const PetscInt n       = s->n;
  size_t *const  lengths = s->columnStart + 1;
  size_t         total   = 0;

  s->columnStart[0] = 0;
  for (PetscInt k = 0; k < n; k++) {
    s->parent[k] = n;
    seenBy[k]    = k;
    lengths[k]   = 0;
    for (const PermutedEntry *entry = s->entries + s->entryStart[k]; entry < s->entries + s->entryStart[k + 1]; entry++) {
      for (PetscInt i = entry->other < n ? entry->other : entry->other - n; seenBy[i] != k; i = s->parent[i], total++) {
        s->parent[i] = PetscMin(s->parent[i], k);
        seenBy[i]    = k;
        lengths[i]++;
      }
    }
    if ((PetscReal)total > limit) return;
  }
  s->forecast = (Forecast){.known = PETSC_TRUE, .entries = (PetscReal)total + n, .order = s->forecast.order};
  for (PetscInt k = 0; k < n; k++) {
    s->forecast.flops += PetscSqr((PetscReal)lengths[k] + 1);
    lengths[k] += s->columnStart[k];
  }
}

static PetscErrorCode FindStructure(Symbolic *s, PetscReal limit)
{
  PetscInt *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(s->n + 1, &s->entryStart, s->start[s->n], &s->entries, s->n, &s->parent, s->n + 1, &s->columnStart));
  PetscCall(PetscMalloc1(s->n, &work));
  PermuteEntries(s, work);
  CountColumns(s, limit, work);
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymbolicComplete(Symbolic *s)
{
  return s->entryStart ? PETSC_SUCCESS : FindStructure(s, PETSC_MAX_REAL);
}

/* A narrow band, even with corners, has little fill as it stands, and an ordering would take longer than its factorisation */
static PetscErrorCode TryNaturalOrder(Symbolic *s)
{
  const PetscReal limit    = (s->isLower ? 2.0 : 1.0) * s->start[s->n];
  PetscReal       envelope = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < s->n; i++) {
    if (s->start[i] < s->start[i + 1]) envelope += PetscMax(i - s->column[s->start[i]], 0);
    s->forecast.order[i] = i;
  }
  if (envelope <= limit) PetscCall(FindStructure(s, limit));
  if (!s->forecast.known) PetscCall(ForgetStructure(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AMD's counts are bounds, and seldom more than a few per cent too high */
static void OrderByMinimumDegree(Symbolic *s)
{
  s->forecast.entries = s->forecast.flops = PETSC_MAX_REAL;
#if TSCSP_HAVE_CHOLMOD
  double info[AMD_INFO];

  #if defined(PETSC_USE_64BIT_INDICES)
  if (amd_l_order(s->n, s->start, s->column, s->forecast.order, NULL, info) < AMD_OK) return;
  #else
  if (amd_order(s->n, s->start, s->column, s->forecast.order, NULL, info) < AMD_OK) return;
  #endif
  s->forecast.known   = PETSC_TRUE;
  s->forecast.entries = info[AMD_LNZ] + s->n;
  s->forecast.flops   = 2 * info[AMD_NMULTSUBS_LDL] + info[AMD_LNZ] + s->n;
#endif
}

static PetscErrorCode HasPattern(const Symbolic *s, const Csr *A, PetscBool *has)
{
  PetscFunctionBegin;
  *has = (PetscBool)(s->start && s->n == A->n && s->isLower == A->isLower);
  if (*has) PetscCall(PetscArraycmp(s->start, A->start, A->n + 1, has));
  if (*has) PetscCall(PetscArraycmp(s->column, A->column, A->start[A->n], has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymbolicUpdate(const Csr *A, const Forecast *known, Symbolic *s)
{
  PetscBool isCurrent;

  PetscFunctionBegin;
  PetscCall(HasPattern(s, A, &isCurrent));
  if (isCurrent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SymbolicReset(s));
  s->n       = A->n;
  s->isLower = A->isLower;
  PetscCall(PetscMalloc3(A->n + 1, &s->start, A->start[A->n], &s->column, A->n, &s->forecast.order));
  PetscCall(PetscArraycpy(s->start, A->start, A->n + 1));
  PetscCall(PetscArraycpy(s->column, A->column, A->start[A->n]));
  if (known && known->order) {
    PetscCall(PetscArraycpy(s->forecast.order, known->order, A->n));
    s->forecast = (Forecast){.known = PETSC_TRUE, .entries = known->entries, .flops = known->flops, .order = s->forecast.order};
  }
  if (!s->forecast.known) PetscCall(TryNaturalOrder(s));
  if (!s->forecast.known) OrderByMinimumDegree(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}
