#include "control/cost.h"
#include "algebra/width.h"
#include "subsolve/traits.h"
#include <petsc/private/kspimpl.h>

/* These were measured on the systems of tests/models, with OpenBLAS. Each is within a factor of two of any one of them. */

/* For each entry of the matrix */
#define PER_CYCLE      4.0
#define PER_LEVEL      2.7 /* of a cycle, once the size of its levels is known */
#define PER_GAMG_CYCLE 16.0
#define PER_AMS_CYCLE  80.0
#define PER_HIERARCHY  120.0
#define PER_ANALYSIS   100.0
#define PER_ASSEMBLY   60.0                                    /* of a factorisation, however little fill it has */
#define PER_READING    45.0                                    /* of the user's matrix into the normal form */
#define PER_PRODUCT    (PetscDefined(USE_COMPLEX) ? 2.0 : 3.5) /* with the user's matrix */
#define LEAST_FACTOR   400.0                                   /* with its solves, on a mesh in the plane */
/* For each row */
#define PER_COCG_STEP    8.0
#define PER_GMRES_STEP   40.0
#define PER_TRANSFER     6.0 /* from the user's vectors to pairs, and back */
#define PER_BASIS_VECTOR 0.5
#define PER_MUMPS_FACTOR 1500.0
#define PER_MUMPS_SOLVE  60.0
#define PER_THIN_SOLVE   200.0 /* what UMFPACK saves of a solve by MUMPS, where the fronts are small */
/* For each entry of a factor, and for each operation that makes it */
#define PER_SUBSTITUTION 1.0
#define PER_FILL         8.0
#define PER_FLOP         0.055

#define THIN_FACTOR 100 /* entries in a row, at most; as on a mesh in the plane */

/* Where nothing is known of a matrix: the entries in a row, those of its factor for each of them, and its operations beside those of a band */
#define USUAL_ROW   15
#define USUAL_FILL  10
#define UNEVEN_FILL 3

#define IN_A_BLOCK 0.5 /* what a column costs there, beside a solve of its own */

/* Solves with a factored subsystem that gain eight digits, and the same for a good cycle */
#define FACTORED_SOLVES  20
#define MULTIGRID_CYCLES 30

/* Bytes for each entry of a real factor, with the fronts and the padding, and for each of the matrix in a symbolic analysis */
#define FACTOR_BYTES   14.0
#define ANALYSIS_BYTES 40.0
#define IMBALANCE      1.3 /* of a factor's memory between the ranks */

PetscErrorCode CostsCreate(const System *system, const Pattern *pattern, Costs *costs)
{
  const SymMatrix T       = system->pencil.T;
  PetscReal       sums[3] = {(PetscReal)PatternLength(pattern) + pattern->start[pattern->rows->n], 1, !T.pattern};

  PetscFunctionBegin;
  /* The fixed rows have been given a diagonal in T */
  for (PetscInt k = 0; T.pattern && k < system->fixed.count; k++) sums[2] -= T.diagonal[system->fixed.rows[k]] != 0;
  for (size_t e = 0, length = T.pattern ? PatternLength(T.pattern) : 0; e < length && sums[2] <= 0; e++) sums[2] += T.diagonal[e] != 0;
  PetscCall(ReduceSum(pattern->rows->comm, 3, sums));
  *costs = (Costs){.rows = pattern->rows->N, .entries = sums[0], .ranks = sums[1], .border = system->border.size, .isReal = (PetscBool)(sums[2] == 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nested dissection of a cube takes 10 to 200 times the cube of its width, depending on the stencil, and a slender body more */
PetscErrorCode CostsMeasureWidth(const Pattern *pattern, Costs *costs)
{
  const Price analysis = PriceOfAnalysis(costs);
  PetscReal   width, flops;

  PetscFunctionBegin;
  PetscCall(PatternGetWidth(pattern, &width));
  flops = 8 * PetscPowRealInt(width, 3);
  PetscCall(ReduceSum(pattern->rows->comm, 1, &flops));
  costs->leastFactor = analysis.setUp + analysis.solve + PER_FLOP * flops;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal CostOfSubstitution(const Costs *costs, const Forecast *forecast, PetscReal storage, PetscBool byMumps)
{
  const PetscReal entries = forecast->known ? forecast->entries : USUAL_FILL * costs->entries;

  return PER_SUBSTITUTION * 2 * storage * entries + (byMumps ? PER_MUMPS_SOLVE : 0) * costs->rows;
}

static PetscReal CostOfRealSubstitution(const Costs *costs, const Forecast *forecast)
{
  return CostOfSubstitution(costs, forecast, 1, (PetscBool)(costs->ranks > 1));
}

PetscReal CostOfSubsolve(const Costs *costs, const Subsolve *sub)
{
  const PetscReal cycles = PetscMax(sub->polynomial.degree, 1), complexity = SubsolveGetFindings(sub).complexity;
  const PetscReal cycle = complexity > 0 ? PER_LEVEL * complexity : sub->hints->gradient ? PER_AMS_CYCLE : PER_GAMG_CYCLE;

  if (sub->stage == STAGE_FACTORED) return CostOfRealSubstitution(costs, &sub->H.pattern->forecast);
  return (cycles * cycle + cycles - 1) * costs->entries;
}

PetscReal CostOfBorder(const Costs *costs, PetscReal solve)
{
  return IN_A_BLOCK * costs->border * solve;
}

PetscReal CostOfIteration(const Costs *costs, PetscBool byCOCG)
{
  return byCOCG ? costs->entries + PER_COCG_STEP * costs->rows : 4 * costs->entries + PER_GMRES_STEP * costs->rows;
}

Price PriceOfMultigrid(const Costs *costs, Stage stage)
{
  const PetscReal entries = (stage == STAGE_SECOND_MULTIGRID ? 2 : 1) * costs->entries;

  return (Price){.setUp = PER_HIERARCHY * entries + CostOfBorder(costs, PER_CYCLE * entries),
                 .solve = MULTIGRID_CYCLES * (PER_CYCLE * entries + CostOfIteration(costs, PETSC_TRUE))};
}

/* It runs on one rank, while the others wait */
Price PriceOfAnalysis(const Costs *costs)
{
  return (Price){PER_ANALYSIS * costs->entries * costs->ranks, LEAST_FACTOR * costs->entries, ANALYSIS_BYTES * costs->entries};
}

static Price PriceOfFactor(const Costs *costs, const Forecast *forecast, Weight weight, PetscBool byMumps)
{
  const PetscReal fill = weight.storage * forecast->entries, share = costs->ranks > 1 ? IMBALANCE / costs->ranks : 1;

  return (Price){.setUp = PER_ASSEMBLY * costs->entries + (byMumps ? PER_MUMPS_FACTOR : 0) * costs->rows + PER_FILL * fill +
                          PER_FLOP * weight.arithmetic * forecast->flops,
                 .bytes = share * (FACTOR_BYTES * fill + weight.storage * ANALYSIS_BYTES * costs->entries / 2)};
}

Price PriceOfRealFactor(const Costs *costs, const Forecast *forecast)
{
  Price price = PriceOfFactor(costs, forecast, (Weight){1, 1, PETSC_FALSE}, (PetscBool)(costs->ranks > 1));

  price.setUp += CostOfBorder(costs, CostOfRealSubstitution(costs, forecast));
  price.solve = (costs->isReal ? 3 : FACTORED_SOLVES) * (CostOfRealSubstitution(costs, forecast) + CostOfIteration(costs, PETSC_TRUE));
  return price;
}

Price PriceOfWholeFactor(const Costs *costs, const Forecast *forecast, Weight weight)
{
  Price price = PriceOfFactor(costs, forecast, weight, PETSC_TRUE);

  price.solve = CostOfSubstitution(costs, forecast, weight.storage, PETSC_TRUE);
  if (!weight.withBorder) price.setUp += CostOfBorder(costs, price.solve);
  price.solve += 4 * costs->entries;
  return price;
}

PetscReal SavingOfUmfpackSolve(const Costs *costs, const Forecast *forecast)
{
  const PetscReal blockForm = PetscDefined(USE_COMPLEX) || costs->isReal ? 0 : 2 * PER_SUBSTITUTION * forecast->entries;

  return forecast->known && forecast->entries <= THIN_FACTOR * costs->rows ? PER_THIN_SOLVE * costs->rows - blockForm : 0;
}

PetscErrorCode CostsGuess(const System *system, Costs *costs)
{
  const PetscReal rows = system->pairing->rows->N;
  PetscMPIInt     ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(SystemComm(system), &ranks));
  *costs = (Costs){.rows = rows, .entries = USUAL_ROW * rows, .ranks = ranks};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for an LU in PETSc's scalars */
Price PriceOfUnforeseenFactor(const Costs *costs, PetscReal bytes)
{
  const PetscReal scalars = PetscDefined(USE_COMPLEX) ? 2 : 1;
  const Weight    weight  = {2 * scalars * scalars, 2 * scalars, PETSC_TRUE};
  const PetscReal entries = PetscMax(bytes * costs->ranks / (FACTOR_BYTES * weight.storage), costs->entries);

  return PriceOfWholeFactor(costs, &(Forecast){.known = PETSC_TRUE, .entries = entries, .flops = UNEVEN_FILL * entries * entries / costs->rows}, weight);
}

PetscReal CostOfReading(const Costs *costs)
{
  return PER_READING * costs->entries;
}

PetscReal CostOfProduct(const Costs *costs)
{
  return PER_PRODUCT * costs->entries + PER_TRANSFER * costs->rows;
}

PetscReal CostOfBasisVector(const Costs *costs)
{
  return PER_BASIS_VECTOR * costs->rows;
}
