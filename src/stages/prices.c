#include "stages/prices.h"
#include "algebra/separators.h"
#include "subsolve/factor/mixed.h"
#include "subsolve/traits.h"

/* All constants here were timed on the systems of models/systems.py, with OpenBLAS. Each is within a factor of two on any of them. */

#define PER_STEP 5000.0 /* on each rank: the calls and the reductions of an iteration */
/* For each entry of the matrix */
#define PER_LEVEL      2.0 /* in a cycle of ours, on all its levels */
#define PER_GAMG_CYCLE 16.0
#define PER_AMS_CYCLE  80.0 /* by hypre */
#define PER_ANALYSIS   100.0
#define PER_ASSEMBLY   60.0  /* of a factorisation, however little fill it has */
#define LEAST_FACTOR   400.0 /* with its solves, on a mesh in the plane */
#define PER_READING    45.0
#define PER_PRODUCT    (PetscDefined(USE_COMPLEX) ? 2.0 : 3.5)
/* For each row */
#define PER_COCG_STEP    6.0
#define PER_GMRES_STEP   40.0
#define PER_TRANSFER     6.0     /* from the user's vectors to pairs, and back */
#define PER_DISSECTION   10000.0 /* beside the rest of an analysis */
#define PER_MUMPS_FACTOR 3500.0
#define PER_MUMPS_SOLVE  750.0
#define SHORT_ROW        7.0  /* entries, up to which MUMPS takes all of that */
#define LEAST_FRONTS     0.35 /* the share of it that the longest rows take */
/* For each entry of a factor, and for each operation that makes it */
#define PER_FILL 8.0
#define PER_FLOP 0.055

/* The same for simplicial factors, of a symmetric matrix */
#define PER_SIMPLICIAL_ROW  150.0
#define PER_SIMPLICIAL_FILL 30.0
#define PER_SIMPLICIAL_FLOP 0.45
#define PER_SIMPLICIAL_READ 1.9 /* in a solve */

/* Bytes for each entry of the matrix, and for each row, as counted in the allocator */
#define ANALYSIS_BYTES     40.0
#define ANALYSIS_ROW_BYTES 200.0
#define READING_BYTES      12.0
#define READING_ROW_BYTES  120.0
#define CONVERSION_BYTES   30.0 /* more, for a matrix that is not AIJ */
#define MULTIGRID_BYTES    28.0
#define IMBALANCE          1.3 /* of a factor's memory between the ranks */

/* Typical values: the entries of all levels beside the finest, the cycles that gain eight digits, and that a set-up is worth */
#define USUAL_COMPLEXITY 1.5
#define USUAL_CYCLES     30
#define SET_UP_CYCLES    25

#define CYCLES_PER_DIGIT 2.0 /* where multigrid is at its best. A slower solve shows in its first steps. */

/* What a column costs in a batch, beside one alone: in an iteration with a cycle of ours, and in triangular solves of ours */
#define CYCLE_IN_BATCH 0.4
#define PANEL_IN_BATCH 0.5
/* The same for a further column in a block of MUMPS's, whose first pays for reading the factor and for visiting the fronts */
#define FURTHER_ENTRIES 0.12
#define FURTHER_ROWS    0.1

PetscErrorCode SizeOfProblem(const Problem *problem, Size *size)
{
  const System     *system  = &problem->normal;
  const SymMatrix   T       = system->pencil.T;
  const PetscLayout rows    = system->pairing->rows;
  const size_t      length  = T.pattern ? PatternLength(T.pattern) : 0;
  PetscReal         sums[3] = {T.pattern ? (PetscReal)length + T.pattern->start[rows->n] : USUAL_ROW * (PetscReal)rows->n, 1, !T.pattern};

  PetscFunctionBegin;
  /* The third counts nonzeros of T. The fixed rows have been given one that does not count. */
  for (PetscInt k = 0; T.pattern && k < system->fixed.count; k++) sums[2] -= T.diagonal[system->fixed.rows[k]] != 0;
  for (size_t e = 0; e < length && sums[2] <= 0; e++) sums[2] += T.diagonal[e] != 0;
  PetscCall(ReduceSum(rows->comm, 3, sums));
  *size = (Size){.rows = rows->N, .entries = sums[0], .ranks = sums[1], .border = system->border.size, .isReal = (PetscBool)(sums[2] == 0)};
  if (system->isPlain) size->entries = problem->outline.entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal CostOfIteration(const Size *size, PetscBool isShort)
{
  return PER_STEP * size->ranks + size->entries + (isShort ? PER_COCG_STEP * size->rows : CostOfProduct(size) + PER_GMRES_STEP * size->rows);
}

PetscReal UsualSteps(PetscReal gain, PetscReal solvesPerStep)
{
  return CYCLES_PER_DIGIT * PetscLog10Real(PetscClipInterval(gain, 1, 1 / PETSC_MACHINE_EPSILON)) / solvesPerStep;
}

PetscReal CostOfBorder(const Size *size, Cost solve)
{
  return CostOfColumns(solve, size->border);
}

PetscReal CostOfReading(const Size *size)
{
  return PER_READING * size->entries;
}

PetscReal CostOfProduct(const Size *size)
{
  return PER_PRODUCT * size->entries + PER_TRANSFER * size->rows;
}

PetscReal CostOfRealVector(const Size *size)
{
  return size->rows / 2;
}

static PetscReal CostOfCycle(const Size *size, PetscReal density)
{
  return PER_LEVEL * USUAL_COMPLEXITY * density * size->entries;
}

Cost CostOfCycleStep(const Size *size, PetscReal density, PetscBool isShort)
{
  return (Cost){CostOfCycle(size, density) + CostOfIteration(size, isShort), 0, 1 - CYCLE_IN_BATCH};
}

Price PriceOfMultigrid(const Size *size, PetscReal density)
{
  const PetscReal cycle = CostOfCycle(size, density);

  return (Price){.setUp       = SET_UP_CYCLES * cycle + CostOfBorder(size, (Cost){cycle, 0, 1 - CYCLE_IN_BATCH}),
                 .solve       = CostTimes(USUAL_CYCLES, CostOfCycleStep(size, density, PETSC_TRUE), 0),
                 .bytes       = BytesOfMultigrid(size, density),
                 .hasNoFactor = PETSC_TRUE};
}

PetscReal BytesOfMultigrid(const Size *size, PetscReal density)
{
  return (density * MULTIGRID_BYTES * size->entries + SOLVE_BYTES * size->rows) / size->ranks;
}

PetscReal BytesOfAnalysis(const Size *size)
{
  return ANALYSIS_BYTES * size->entries + ANALYSIS_ROW_BYTES * size->rows;
}

PetscReal BytesOfReading(Outline outline, PetscReal ranks)
{
  return ((READING_BYTES + (outline.isAIJ ? 0 : CONVERSION_BYTES)) * outline.entries + READING_ROW_BYTES * outline.rows) / SCALARS_PER_PAIR / ranks;
}

/* Every rank does all of it. A real matrix of any kind takes as long as a complex symmetric one. */
Price PriceOfSimplicial(const Size *size, const Forecast *forecast, PetscBool isSymmetric)
{
  const PetscReal triangles = !isSymmetric && PetscDefined(USE_COMPLEX) ? 2 : 1;
  const PetscReal numeric   = PER_SIMPLICIAL_ROW * size->rows + PER_SIMPLICIAL_FILL * forecast->entries + triangles * PER_SIMPLICIAL_FLOP * forecast->flops;
  const Cost      solve     = {size->ranks * 2 * PER_SIMPLICIAL_READ * forecast->entries, 0, 1 - PANEL_IN_BATCH};

  return (Price){.setUp = size->ranks * (PER_ASSEMBLY * size->entries + numeric) + CostOfBorder(size, solve),
                 .solve = CostTimes(1, solve, CostOfIteration(size, PETSC_TRUE)),
                 .bytes =
                     (triangles * sizeof(Pair) + sizeof(PetscInt)) * forecast->entries + 2 * sizeof(PetscInt) * size->entries + 2 * SOLVE_BYTES * size->rows};
}

/* Compression leaves a share of the operations that falls as their fourth root */
FactorKind InSinglePrecision(FactorKind kind, const Forecast *forecast, PetscBool isLowRank)
{
  const PetscReal share = isLowRank && forecast->flops > 0 ? PetscSqrtReal(PetscSqrtReal(LOW_RANK_BREAK_EVEN / forecast->flops)) : 1;

  return (FactorKind){.flops = share * kind.flops / 2, .storage = kind.storage / 2, .reads = kind.reads / 2, .byMumps = PETSC_TRUE};
}

/* Its work for a row is mostly that for a front, and longer rows share their fronts */
static PetscReal RowsForMumps(const Size *size)
{
  return size->rows * PetscClipInterval(SHORT_ROW * size->rows / PetscMax(size->entries, 1), LEAST_FRONTS, 1);
}

static Cost CostOfSubstitution(const Size *size, const Forecast *forecast, FactorKind kind)
{
  const PetscReal entries = kind.reads * forecast->entries, rows = PER_MUMPS_SOLVE * RowsForMumps(size);
  const PetscReal further = FURTHER_ENTRIES * entries + FURTHER_ROWS * rows;

  if (kind.byMumps) return (Cost){further, entries + rows - further, 0};
  return (Cost){entries, 0, kind.isOfOperator ? 0 : 1 - PANEL_IN_BATCH};
}

/*
  Multigrid keeps every rank busy, and MUMPS does not. On two ranks it factors up to 1.6 times as fast as on one, and solves 1.2 to 1.5 times
  as fast. Each further doubling is taken to gain as much.
*/
Price PriceOfFactor(const Size *size, const Forecast *forecast, FactorKind kind)
{
  const PetscReal fill = kind.storage * forecast->entries, mumpsRows = kind.byMumps ? RowsForMumps(size) : 0,
                  share   = size->ranks > 1 ? IMBALANCE / size->ranks : 1;
  const Cost      solve   = CostTimes(PetscSqrtReal(size->ranks), CostOfSubstitution(size, forecast, kind), 0);
  const PetscReal numeric = PER_ASSEMBLY * size->entries + PER_MUMPS_FACTOR * mumpsRows + PER_FILL * fill + PER_FLOP * kind.flops * forecast->flops;

  return (Price){.setUp = PetscCbrtReal(size->ranks) * numeric +
                          (kind.isOfOperator ? CostOfReading(size) + PER_ANALYSIS * size->ranks * size->entries : CostOfBorder(size, solve)),
                 .solve = CostTimes(1, solve, CostOfIteration(size, PETSC_TRUE)),
                 .bytes = share * (FACTOR_BYTES * fill + kind.storage * ANALYSIS_BYTES * size->entries / 2)};
}

Price PriceOfAnyFactor(const Size *size)
{
  return (Price){.setUp = (PER_ANALYSIS * size->ranks + LEAST_FACTOR) * size->entries};
}

/* The package checks its own estimate of the memory after its analysis. So ours refuses only what cannot fit. */
Price PriceOfNewFactor(const Size *size, const Forecast *forecast, FactorKind kind)
{
  Price price = PriceOfFactor(size, forecast, kind);

  if (forecast->order) return price;
  price.setUp += size->ranks * (PER_ANALYSIS * size->entries + (forecast->suitsMinimumDegree ? 0 : PER_DISSECTION * size->rows));
  price.bytes = PetscMax(price.bytes / PetscSqrtReal(ESTIMATE_ERROR), BytesOfAnalysis(size));
  return price;
}

/* A band of that many entries would take their square over the rows. Uneven columns take about three times as much. */
Forecast ForecastFromEntries(const Size *size, PetscReal entries)
{
  return (Forecast){.entries = entries, .flops = 3 * entries * entries / PetscMax(size->rows, 1)};
}

PetscErrorCode PriceOfSubsolve(const Size *size, const Subsolve *sub, Price *price)
{
  const PetscReal cycles = PetscMax(sub->polynomial.degree, 1), complexity = SubsolveGetFindings(sub).complexity;
  const PetscReal cycle = (complexity > 0 ? PER_LEVEL * complexity : sub->hints->gradient ? PER_AMS_CYCLE : PER_GAMG_CYCLE) * size->entries;
  PetscReal       fill;

  PetscFunctionBegin;
  PetscCall(SubsolveGetFactorEntries(sub, &fill));
  const Forecast forecast = ForecastFromEntries(size, fill);

  if (fill > 0) *price = PriceOfFactor(size, &forecast, CholeskyKind(size));
  else *price = (Price){.setUp = SET_UP_CYCLES * cycle, .solve = {cycles * cycle + (cycles - 1) * size->entries, 0, complexity > 0 ? 1 - CYCLE_IN_BATCH : 0}};
  if (fill > 0) price->solve.column -= CostOfIteration(size, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
