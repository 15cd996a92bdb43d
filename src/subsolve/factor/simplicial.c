#include "subsolve/factor/simplicial.h"

#define SAME_ENTRY (8 * PETSC_MACHINE_EPSILON) /* what an assembly in another order leaves between an entry and its mirror image */
#define WIDEST_RUN 4                           /* columns that one loop takes together */

/* An unrolled loop over the columns of a panel */
#define FOR_EACH_OF(c, width) _Pragma("GCC unroll 4") for (size_t(c) = 0; (c) < (width); (c)++)

/* Two entries of a column */
typedef PetscReal TwoPairs __attribute__((vector_size(2 * sizeof(Pair)), aligned(sizeof(PetscReal))));

/* The state of the factorisation at one row */
typedef struct {
  Pair     *values; /* of that row of the lower triangle, and from n on of that column of the upper; zero between rows */
  PetscInt *filled; /* the entries that each column of L has so far */
  PetscInt *seenBy;
  PetscInt *reach; /* from its item first on: the row's entries in L, each before its parent in the tree */
  PetscInt  first;
} Front;

static inline Pair Swap(Pair a)
{
  return MakePair(a[1], a[0]);
}

static SimplicialKind FindKind(const Symbolic *s, const Csr *A, Pair values[])
{
  const PetscInt n      = s->n;
  PetscBool      isReal = PETSC_TRUE, isSymmetric = PETSC_TRUE;

  for (PetscInt e = 0; e < A->start[n] && A->parts == 2 && isReal; e++) isReal = (PetscBool)(CsrValue(A, e)[1] == 0);
  if (isReal) return SIMPLICIAL_REAL;
  for (PetscInt k = 0; k < n && isSymmetric && !A->isLower; k++) {
    const PermutedEntry *begin = s->entries + s->entryStart[k], *end = s->entries + s->entryStart[k + 1];

    for (const PermutedEntry *entry = begin; entry < end; entry++) values[entry->other] = CsrValue(A, entry->source);
    for (const PermutedEntry *entry = begin; entry < end; entry++) {
      const PetscInt j = entry->other < n ? entry->other : entry->other - n;

      if (j != k && !(PairSize(values[j] - values[n + j]) <= SAME_ENTRY * PairSize(values[j]))) isSymmetric = PETSC_FALSE;
      values[j] = values[n + j] = MakePair(0, 0);
    }
  }
  return isSymmetric ? SIMPLICIAL_SYMMETRIC : SIMPLICIAL_GENERAL;
}

/* Puts the entries of A into the front, and finds those that the row has in L */
INLINED void LoadRow(const Symbolic *s, const Csr *A, SimplicialKind kind, PetscInt k, Front *front)
{
  const PetscInt n     = s->n;
  PetscInt       first = n;

  front->seenBy[k] = k;
  front->filled[k] = 0;
  for (const PermutedEntry *entry = s->entries + s->entryStart[k]; entry < s->entries + s->entryStart[k + 1]; entry++) {
    const PetscBool isUpper = (PetscBool)(entry->other >= n);
    const PetscInt  j       = isUpper ? entry->other - n : entry->other;
    const Pair      value   = CsrValue(A, entry->source);
    PetscInt        length  = 0;

    if (kind == SIMPLICIAL_REAL) front->values[j] += value[0] * MakePair(!isUpper, isUpper || A->isLower);
    else if (kind == SIMPLICIAL_GENERAL || !isUpper) front->values[entry->other] = value;
    /* The path waits at the start of the array, which the list from its end never reaches */
    for (PetscInt i = j; front->seenBy[i] != k; i = s->parent[i]) {
      front->seenBy[i]       = k;
      front->reach[length++] = i;
    }
    while (length) front->reach[--first] = front->reach[--length];
  }
  front->first = first;
}

/* An entry f times y is f * direct + Swap(f * crossed). The real kind has only the first term. */
typedef struct {
  Pair direct, crossed;
} Multiplier;

static inline Multiplier MakeMultiplier(PetscBool isReal, Pair y)
{
  return isReal ? (Multiplier){y, MakePair(0, 0)} : (Multiplier){MakePair(y[0], y[0]), MakePair(y[1], -y[1])};
}

static inline Pair Times(Pair f, Multiplier y, PetscBool isReal)
{
  return isReal ? f * y.direct : f * y.direct + Swap(f * y.crossed);
}

/* y[index] -= the sum of four columns that have the same rows, each times its multiplier */
INLINED void SubtractRun(PetscInt length, const PetscInt index[], const Pair *const columns[WIDEST_RUN], const Multiplier by[WIDEST_RUN], PetscBool isReal,
                         Pair y[])
{
  PetscInt e = 0;

  for (; e + 2 <= length; e += 2) {
    TwoPairs direct = {0}, crossed = {0};

#pragma GCC unroll 4
    for (int c = 0; c < WIDEST_RUN; c++) {
      const TwoPairs f = *(const TwoPairs *)(columns[c] + e);

      direct += f * (TwoPairs){by[c].direct[0], by[c].direct[1], by[c].direct[0], by[c].direct[1]};
      crossed += f * (TwoPairs){by[c].crossed[0], by[c].crossed[1], by[c].crossed[0], by[c].crossed[1]};
    }
    if (!isReal) direct += (TwoPairs){crossed[1], crossed[0], crossed[3], crossed[2]};
    y[index[e]] -= MakePair(direct[0], direct[1]);
    y[index[e + 1]] -= MakePair(direct[2], direct[3]);
  }
  if (e == length) return;
#pragma GCC unroll 4
  for (int c = 0; c < WIDEST_RUN; c++) y[index[e]] -= Times(columns[c][e], by[c], isReal);
}

/* Whether the reach goes on with the columns of a supernode: each has the next as its first row, and then the same rows */
INLINED PetscBool StartsRun(const Symbolic *s, const Front *front, PetscInt position)
{
  const PetscInt i = front->reach[position];

  if (front->filled[i] < WIDEST_RUN || position + WIDEST_RUN > s->n) return PETSC_FALSE;
  for (int c = 1; c < WIDEST_RUN; c++) {
    if (front->reach[position + c] != i + c || s->parent[i + c - 1] != i + c || front->filled[i + c] != front->filled[i] - c) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Solves with the triangle that has been built so far, on the entries of the reach */
INLINED void Eliminate(const Symbolic *s, const Simplicial *f, SimplicialKind kind, const Pair triangle[], const Front *front, Pair y[])
{
  const PetscBool isReal = (PetscBool)(kind == SIMPLICIAL_REAL);

  for (PetscInt position = front->first; position < s->n; position++) {
    const PetscInt i = front->reach[position];
    const Pair    *columns[WIDEST_RUN];
    Multiplier     by[WIDEST_RUN];

    if (!StartsRun(s, front, position)) {
      const Multiplier own = MakeMultiplier(isReal, y[i]);

      for (size_t e = f->start[i], end = e + (size_t)front->filled[i]; e < end; e++) y[f->index[e]] -= Times(triangle[e], own, isReal);
      continue;
    }
#pragma GCC unroll 4
    for (int c = 0; c < WIDEST_RUN; c++) {
      by[c]      = MakeMultiplier(isReal, y[i + c]);
      columns[c] = triangle + f->start[i + c];
#pragma GCC unroll 4
      for (int later = c + 1; later < WIDEST_RUN; later++) y[i + later] -= Times(*columns[c]++, by[c], isReal);
    }
    position += WIDEST_RUN - 1;
    SubtractRun(front->filled[i + WIDEST_RUN - 1], f->index + f->start[i + WIDEST_RUN - 1], columns, by, isReal, y);
  }
}

/* What stands in for a pivot that has no terms, as that of a voltage source or a multiplier. Refinement takes the change out again. */
static PetscReal StaticPivot(const Csr *A, PetscInt row)
{
  PetscReal largest = 0;

  for (PetscInt e = A->start[row]; e < A->start[row + 1]; e++) largest = PetscMax(largest, PairSize(CsrValue(A, e)));
  return PETSC_SQRT_MACHINE_EPSILON * largest;
}

/* Moves the front into row k of L and column k of U, and gives the pivot's ratio to its terms */
INLINED PetscReal StoreRow(const Symbolic *s, const Csr *A, Simplicial *f, SimplicialKind kind, PetscInt k, const Front *front)
{
  const PetscBool isReal = (PetscBool)(kind == SIMPLICIAL_REAL);
  Pair *const row = front->values, *const column = kind == SIMPLICIAL_GENERAL ? row + f->n : row;
  Pair      pivot = isReal ? MakePair(row[k][0], 0) : row[k];
  PetscReal terms = PairSize(pivot);

  row[k] = MakePair(0, 0);
  for (PetscInt position = front->first; position < f->n; position++) {
    const PetscInt i     = front->reach[position];
    const size_t   e     = f->start[i] + (size_t)front->filled[i]++;
    const Pair     lower = isReal ? Swap(row[i]) * f->inversePivots[i][0] : PairTimes(row[i], f->inversePivots[i]);
    const Pair     term  = isReal ? MakePair(lower[0] * row[i][0], 0) : PairTimes(lower, column[i]);

    f->index[e] = k;
    f->lower[e] = lower;
    if (kind == SIMPLICIAL_GENERAL) f->upper[e] = PairTimes(column[i], f->inversePivots[i]);
    pivot -= term;
    terms += PairSize(term);
    row[i] = column[i] = MakePair(0, 0);
  }
  if (terms == 0) {
    pivot = MakePair(StaticPivot(A, s->forecast.order[k]), 0);
    terms = pivot[0] / PETSC_MACHINE_EPSILON;
  }
  f->inversePivots[k] = isReal ? MakePair(1 / pivot[0], 0) : PairDivide(MakePair(1, 0), pivot);
  return isfinite(terms + PairSize(f->inversePivots[k])) ? PairSize(pivot) / terms : 0;
}

INLINED PetscReal FactorRowsAs(SimplicialKind kind, const Symbolic *s, const Csr *A, Simplicial *f, Front front)
{
  PetscReal least = 1;

  for (PetscInt k = 0; k < s->n && least > 0; k++) {
    LoadRow(s, A, kind, k, &front);
    Eliminate(s, f, kind, f->upper, &front, front.values);
    if (kind == SIMPLICIAL_GENERAL) Eliminate(s, f, kind, f->lower, &front, front.values + s->n);
    const PetscReal ratio = StoreRow(s, A, f, kind, k, &front);

    least = PetscMin(least, ratio);
  }
  return least;
}

/* Each kind gets loops of its own */
KERNEL static PetscReal FactorRows(const Symbolic *s, const Csr *A, Simplicial *f, Front front)
{
  if (f->kind == SIMPLICIAL_REAL) return FactorRowsAs(SIMPLICIAL_REAL, s, A, f, front);
  return f->kind == SIMPLICIAL_SYMMETRIC ? FactorRowsAs(SIMPLICIAL_SYMMETRIC, s, A, f, front) : FactorRowsAs(SIMPLICIAL_GENERAL, s, A, f, front);
}

PetscErrorCode SimplicialReset(Simplicial *f)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(f->place, f->start, f->inversePivots, f->work));
  PetscCall(PetscFree(f->index));
  PetscCall(PetscFree(f->lower));
  *f = (Simplicial){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arrays of the same size stay, since the first touch of new ones can take as long as the arithmetic */
PetscErrorCode SimplicialFactor(const Symbolic *s, const Csr *A, Simplicial *f)
{
  const size_t n = (size_t)s->n, length = s->columnStart[n];
  Front        front = {0};

  PetscFunctionBegin;
  if (!f->start || f->n != s->n || f->start[n] != length) {
    PetscCall(SimplicialReset(f));
    f->n = s->n;
    PetscCall(PetscMalloc4(n, &f->place, n + 1, &f->start, n, &f->inversePivots, PANEL_PAIRS * (n + 1), &f->work));
    PetscCall(MallocLarge(length, &f->index));
  }
  for (PetscInt k = 0; k < s->n; k++) f->place[s->forecast.order[k]] = k;
  PetscCall(PetscArraycpy(f->start, s->columnStart, n + 1));
  front.values = f->work;
  PetscCall(PetscArrayzero(front.values, A->parts == 2 && !A->isLower ? 2 * n : n));
  const SimplicialKind kind = FindKind(s, A, front.values);

  if (kind != f->kind) PetscCall(PetscFree(f->lower));
  if (!f->lower) PetscCall(MallocLarge(kind == SIMPLICIAL_GENERAL ? 2 * length : length, &f->lower));
  f->upper = kind == SIMPLICIAL_GENERAL ? f->lower + length : f->lower;
  f->kind  = kind;
  PetscCall(PetscMalloc3(n, &front.filled, n, &front.seenBy, n, &front.reach));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  f->cancellation = FactorRows(s, A, f, front);
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree3(front.filled, front.seenBy, front.reach));
  PetscCall(PetscLogFlops((kind == SIMPLICIAL_SYMMETRIC ? 1 : 2) * s->forecast.flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y holds so many columns, row by row. The real kind has U in the first part of its entries, and L in the second. */
INLINED void SubstituteForward(size_t width, const Simplicial *f, PetscBool transpose, Pair *restrict y)
{
  const Pair *const entries = transpose ? f->upper : f->lower;
  const PetscBool   isReal  = (PetscBool)(f->kind == SIMPLICIAL_REAL);

  for (size_t i = 0; i < (size_t)f->n; i++) {
    Pair own[PANEL_PAIRS], turned[PANEL_PAIRS];

    FOR_EACH_OF (c, width) {
      own[c]    = y[width * i + c];
      turned[c] = Swap(own[c]) * MakePair(-1, 1);
    }
    for (size_t e = f->start[i]; isReal && e < f->start[i + 1]; e++) {
      FOR_EACH_OF (c, width) y[width * (size_t)f->index[e] + c] -= entries[e][!transpose] * own[c];
    }
    for (size_t e = f->start[i]; !isReal && e < f->start[i + 1]; e++) {
      FOR_EACH_OF (c, width) y[width * (size_t)f->index[e] + c] -= entries[e][0] * own[c] + entries[e][1] * turned[c];
    }
  }
}

INLINED void SubstituteBackward(size_t width, const Simplicial *f, PetscBool transpose, Pair *restrict y)
{
  const Pair *const entries = transpose ? f->lower : f->upper;
  const PetscBool   isReal  = (PetscBool)(f->kind == SIMPLICIAL_REAL);

  for (size_t i = (size_t)f->n; i-- > 0;) {
    Pair byReal[PANEL_PAIRS], byImaginary[PANEL_PAIRS];

    FOR_EACH_OF (c, width) {
      byReal[c]      = f->inversePivots[i][0] * y[width * i + c];
      byImaginary[c] = f->inversePivots[i][1] * y[width * i + c];
    }
    for (size_t e = f->start[i + 1]; isReal && e-- > f->start[i];) {
      FOR_EACH_OF (c, width) byReal[c] -= entries[e][transpose] * y[width * (size_t)f->index[e] + c];
    }
    for (size_t e = f->start[i + 1]; !isReal && e-- > f->start[i];) {
      FOR_EACH_OF (c, width) {
        byReal[c] -= entries[e][0] * y[width * (size_t)f->index[e] + c];
        byImaginary[c] -= entries[e][1] * y[width * (size_t)f->index[e] + c];
      }
    }
    FOR_EACH_OF (c, width) y[width * i + c] = byReal[c] + Swap(byImaginary[c]) * MakePair(-1, 1);
  }
}

INLINED void SubstituteColumns(size_t width, const Simplicial *f, PetscBool transpose, const Pair b[], Pair x[])
{
  const size_t n = (size_t)f->n;
  Pair *const  y = AlignToPanel(f->work);

  for (size_t i = 0; i < n; i++) {
    FOR_EACH_OF (c, width) y[width * (size_t)f->place[i] + c] = b[c * n + i];
  }
  SubstituteForward(width, f, transpose, y);
  SubstituteBackward(width, f, transpose, y);
  for (size_t i = 0; i < n; i++) {
    FOR_EACH_OF (c, width) x[c * n + i] = y[width * (size_t)f->place[i] + c];
  }
}

/* The columns of a panel share the branches of the short loops, which are most of the cost */
KERNEL static void Substitute(const Simplicial *f, PetscBool transpose, Block b, Block x)
{
  PetscInt c = 0;

  for (; c + PANEL_PAIRS <= b.columns; c += PANEL_PAIRS) SubstituteColumns(PANEL_PAIRS, f, transpose, BlockColumn(b, c), BlockColumn(x, c));
  for (; c < b.columns; c++) SubstituteColumns(1, f, transpose, BlockColumn(b, c), BlockColumn(x, c));
}

PetscErrorCode SimplicialSolve(const Simplicial *f, PetscBool transpose, Block b, Block x)
{
  PetscFunctionBegin;
  Substitute(f, transpose, b, x);
  PetscCall(PetscLogFlops(4.0 * b.columns * (PetscLogDouble)f->start[f->n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
