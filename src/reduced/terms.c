#include "reduced/terms.h"
#include "algebra/convert.h"
#include "algebra/dense.h"

#define SYMMETRIC 1e-14 /* the most by which rounding makes the sketches of a matrix and its transpose differ, relatively */
#define BATCH     4     /* products that meet the basis in one pass */

static PetscErrorCode SummandFree(Summand *summand)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&summand->copy));
  PetscCall(BlockFree(&summand->projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsFree(Terms *terms)
{
  PetscFunctionBegin;
  for (; terms->count; terms->count--) PetscCall(SummandFree(&terms->summands[terms->count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Least squares. The sketch is the last column of a QR factorisation, whose last pivot is the misfit. */
PetscErrorCode TermsFit(const Terms *terms, MPI_Comm comm, Fit *fit)
{
  const int       count = terms->count;
  const PetscReal size  = SketchSize(&fit->sketch);
  Sketch          columns[MOST_TERMS + 1];
  Pair            entries[(MOST_TERMS + 1) * (MOST_TERMS + 1)];
  const Block     R = {entries, count + 1, count + 1};

  PetscFunctionBegin;
  for (int j = 0; j <= count; j++) {
    const Sketch   *sketch = j < count ? &terms->summands[j].sketch : &fit->sketch;
    const PetscReal own    = SketchSize(sketch);

    for (int k = 0; k < SKETCH_LENGTH; k++) columns[j].sums[k] = sketch->sums[k] / own;
  }
  PetscCall(DenseOrthogonalise(comm, (Block){(Pair *)columns, SKETCH_LENGTH, count + 1}, R));
  Pair *const shares = BlockColumn(R, count);

  fit->misfit        = shares[count][0];
  fit->amplification = 0;
  fit->heaviest      = PetscMax(count - 1, 0);
  for (int j = count - 1; j >= 0; j--) {
    const Pair *column = BlockColumn(R, j);

    shares[j] = column[j][0] > 0 ? shares[j] / column[j][0] : MakePair(0, 0);
    for (int k = 0; k < j; k++) shares[k] -= PairTimes(shares[j], column[k]);
    fit->factors[j] = shares[j] * (size / SketchSize(&terms->summands[j].sketch));
    fit->amplification += PairSize(shares[j]);
    if (PairSize(shares[j]) > PairSize(shares[fit->heaviest])) fit->heaviest = j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindWhetherSymmetric(Frame *frame, Mat A, Summand *summand)
{
  Block  work = {0};
  Sketch difference;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &summand->symmetric));
  if (!summand->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BlockReserve(&work, frame->left.rows, 1));
  PetscCall(FrameSketch(frame, (Operator){A, PETSC_TRUE}, work.values, &difference));
  PetscCall(BlockFree(&work));
  for (int k = 0; k < SKETCH_LENGTH; k++) difference.sums[k] -= summand->sketch.sums[k];
  summand->symmetric = (PetscBool)(SketchSize(&difference) <= SYMMETRIC * SketchSize(&summand->sketch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsTake(Terms *terms, int index, Frame *frame, Mat A, PetscBool copy, Fit *fit)
{
  Summand *summand = &terms->summands[index];

  PetscFunctionBegin;
  PetscCall(SummandFree(summand));
  summand->sketch    = fit->sketch;
  summand->symmetric = PETSC_FALSE;
  if (copy) {
    PetscBool duplicates;

    PetscCall(MatIsFreeOfSELL(A, &duplicates));
    PetscCall(duplicates ? MatDuplicate(A, MAT_COPY_VALUES, &summand->copy) : MatGetAsAIJ(A, &summand->copy));
    PetscCall(FindWhetherSymmetric(frame, summand->copy, summand));
    terms->copies++;
  }
  terms->count        = PetscMax(terms->count, index + 1);
  *fit                = (Fit){.sketch = summand->sketch, .isCombination = fit->isCombination, .amplification = 1, .heaviest = index};
  fit->factors[index] = MakePair(1, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the products of the vectors from the first on: as columns, as rows for the transpose, and as both for a symmetric term */
static PetscErrorCode ProjectProducts(Summand *summand, Frame *frame, SweepBasis *basis, Operator op, PetscInt first)
{
  const PetscInt count = basis->V.count;
  Block          work = {0}, dots = {0};

  PetscFunctionBegin;
  for (; first < count; first += BATCH) {
    const PetscInt width = PetscMin(BATCH, count - first), height = summand->symmetric ? first + width : count;

    PetscCall(BlockReserve(&work, basis->V.rows, width));
    PetscCall(BlockReserve(&dots, height, width));
    for (PetscInt c = 0; c < width; c++) {
      BlockJoin(basis->V.vectors[first + c], 1, BlockOfColumn(work, c));
      PetscCall(FrameMult(frame, op, BlockColumn(work, c)));
    }
    PetscCall(TallMultTranspose(FrameComm(frame), TallRange(basis->V, 0, height), work, dots));
    BasisCountPass(basis, height, width);
    for (PetscInt c = 0; c < width; c++) {
      for (PetscInt i = 0; i < height; i++) {
        if (!op.transpose) BlockColumn(summand->projection, first + c)[i] = BlockColumn(dots, c)[i];
        if (op.transpose || summand->symmetric) BlockColumn(summand->projection, i)[first + c] = BlockColumn(dots, c)[i];
      }
    }
  }
  PetscCall(BlockFree(&work));
  PetscCall(BlockFree(&dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unsymmetric term needs its transpose for the new rows, or else the products of the old vectors again */
static PetscErrorCode Extend(Summand *summand, Frame *frame, SweepBasis *basis, Mat A)
{
  const PetscInt known = summand->projection.rows;
  PetscBool      byTranspose;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &byTranspose));
  byTranspose = (PetscBool)(byTranspose && summand->copy && !summand->symmetric && known > basis->V.count / 2);
  PetscCall(DenseResize(&summand->projection, basis->V.count));
  PetscCall(ProjectProducts(summand, frame, basis, (Operator){.A = A}, summand->symmetric || byTranspose ? known : 0));
  if (byTranspose) PetscCall(ProjectProducts(summand, frame, basis, (Operator){A, PETSC_TRUE}, known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsProject(Terms *terms, Frame *frame, SweepBasis *basis, Mat A)
{
  PetscFunctionBegin;
  for (Summand *summand = terms->summands; summand < terms->summands + terms->count; summand++) {
    const Mat matrix = summand->copy ? summand->copy : A;

    if (matrix && summand->projection.rows < basis->V.count) PetscCall(Extend(summand, frame, basis, matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsRotate(Terms *terms, Block U)
{
  PetscFunctionBegin;
  for (Summand *summand = terms->summands; summand < terms->summands + terms->count; summand++)
    PetscCall(summand->projection.rows == U.rows ? DenseRotate(U, &summand->projection) : BlockFree(&summand->projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TermsCombine(const Terms *terms, const Fit *fit, PetscBool transpose, Block projection)
{
  for (PetscInt j = 0; j < projection.columns; j++) {
    for (PetscInt i = 0; i < projection.rows; i++) {
      Pair sum = MakePair(0, 0);

      for (int k = 0; k < terms->count; k++) sum += PairTimes(fit->factors[k], BlockColumn(terms->summands[k].projection, j)[i]);
      BlockColumn(projection, transpose ? i : j)[transpose ? j : i] = sum;
    }
  }
}
