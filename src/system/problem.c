#include "system/problem.h"
#include "system/carried.h"
#include "system/fixed.h"
#include "system/layouts.h"
#include "system/recognise.h"
#include "system/setup.h"

PetscErrorCode MatGetVersion(Mat A, MatVersion *version)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &version->id));
  PetscCall(MatGetObjectState(A, &version->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatHasVersion(Mat A, MatVersion version, PetscBool *has)
{
  MatVersion own;

  PetscFunctionBegin;
  PetscCall(MatGetVersion(A, &own));
  *has = (PetscBool)(own.id == version.id && own.state == version.state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecoveredReset(Recovered *recovered)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&recovered->gradient));
  PetscCall(MatDestroy(&recovered->interpolation));
  PetscCall(BlockFree(&recovered->testField));
  *recovered = (Recovered){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SharedAnalysisReset(SharedAnalysis *shared)
{
  PetscFunctionBegin;
  PetscCall(PatternDestroy(&shared->pattern));
  PetscCall(RecoveredReset(&shared->recovered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refusal is not handed on, since other values may well have a gradient */
PetscErrorCode ProblemShareAnalysis(Problem *problem, const Problem *source)
{
  const Recovered *recovered = source->recovered.gradient ? &source->recovered : &source->shared.recovered;
  SharedAnalysis   shared    = {.pattern = SystemHasEntries(&source->normal) ? source->normal.pencil.W.pattern : source->shared.pattern};

  PetscFunctionBegin;
  if (!shared.pattern) PetscFunctionReturn(PETSC_SUCCESS);
  shared.pattern->references++;
  if (recovered->gradient) {
    shared.recovered =
        (Recovered){.gradient = recovered->gradient, .interpolation = recovered->interpolation, .part = recovered->part, .energy = recovered->energy};
    PetscCall(PetscObjectReference((PetscObject)recovered->gradient));
    PetscCall(PetscObjectReference((PetscObject)recovered->interpolation));
    PetscCall(BlockReserve(&shared.recovered.testField, recovered->testField.rows, 1));
    PetscCall(BlockCopy(recovered->testField, shared.recovered.testField));
  }
  PetscCall(SharedAnalysisReset(&problem->shared));
  problem->shared = shared;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProblemInitialise(Problem *problem, Failure *failure)
{
  problem->normal.failure = failure;
  problem->columns.system = &problem->normal;
}

PetscErrorCode ProblemSurvey(Problem *problem, const SystemInput *input)
{
  PetscFunctionBegin;
  PetscCall(SystemCheckInput(problem->P, input));
  if (problem->sameStructure) PetscFunctionReturn(PETSC_SUCCESS);
  problem->isThin = problem->isUnread = problem->needsPivots = problem->wasExamined = PETSC_FALSE;
  PetscCall(MatGetOutline(problem->P, (PetscBool)(input->takesAny && !input->W && !input->T), &problem->outline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalyseMatrix(Problem *problem, Mat A, Csr *entries)
{
  Mat aij;

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(A, &aij));
  PetscCall(CsrFromAIJ(aij, entries));
  PetscCall(MatDestroy(&aij));
  PetscCall(SymbolicUpdate(entries, NULL, &problem->symbolicOfMatrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemAnalyse(Problem *problem, Csr *entries, Symbolic **symbolic)
{
  const Pencil *pencil = &problem->normal.pencil;

  PetscFunctionBegin;
  *symbolic = problem->normal.isPlain ? &problem->symbolicOfMatrix : &problem->symbolicOfPencil;
  if (problem->normal.isPlain) PetscCall(AnalyseMatrix(problem, problem->normal.matrix, entries));
  else {
    PetscCall(CsrFromParts(pencil->W, pencil->T, entries));
    PetscCall(SymbolicUpdate(entries, &pencil->W.pattern->forecast, *symbolic));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MayGather(const Problem *problem, Outline outline, PetscBool *may)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)problem->P), &ranks));
  *may = CsrMayGather(ranks, outline.entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real block form is worth reading, since its complex factors take a quarter of the work */
static PetscErrorCode SeekThinMatrix(Problem *problem, const SystemInput *input, Shortcuts shortcuts)
{
  PetscBool isWorth, holdsParts = PETSC_FALSE;
  Csr       entries;

  PetscFunctionBegin;
  PetscCall(MayGather(problem, problem->outline, &isWorth));
  isWorth              = (PetscBool)(isWorth && problem->outline.isAIJ && OutlineIsPromising(problem->outline, shortcuts.smallSuffices));
  problem->wasExamined = isWorth;
  if (isWorth) PetscCall(MatMayHoldParts(problem->P, input, &holdsParts));
  if (!isWorth || holdsParts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AnalyseMatrix(problem, problem->P, &entries));
  PetscCall(CsrDestroy(&entries));
  problem->isUnread = ForecastIsThin(&problem->symbolicOfMatrix.forecast, problem->outline.entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix that was read because of its type or its block form */
static PetscErrorCode SeekThinPencil(Problem *problem, Shortcuts shortcuts)
{
  const System *normal = &problem->normal;
  Outline       outline;
  PetscBool     isWorth;
  Symbolic     *symbolic;
  Csr           entries;

  PetscFunctionBegin;
  if ((problem->outline.isAIJ && !PairingHasParts(normal->pairing)) || normal->source == PENCIL_LINEAR_PART) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PatternGetOutline(normal->pencil.W.pattern, problem->outline.isNarrow, &outline));
  PetscCall(MayGather(problem, outline, &isWorth));
  if (!isWorth || normal->nullity || !OutlineIsPromising(outline, shortcuts.smallSuffices)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemAnalyse(problem, &entries, &symbolic));
  PetscCall(CsrDestroy(&entries));
  problem->isThin = ForecastIsThin(&symbolic->forecast, outline.entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that has no normal form will be factored in any case, and its forecast chooses the package */
static PetscErrorCode ForecastPlainMatrix(Problem *problem)
{
  PetscBool may;
  Csr       entries;

  PetscFunctionBegin;
  PetscCall(MayGather(problem, problem->outline, &may));
  PetscCall(may ? AnalyseMatrix(problem, problem->P, &entries) : SymbolicReset(&problem->symbolicOfMatrix));
  if (may) PetscCall(CsrDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Problem *problem, const SystemInput *input, Shortcuts shortcuts)
{
  System         *normal         = &problem->normal;
  const PetscBool seeksThin      = (PetscBool)(shortcuts.seeksThin && !problem->needsPivots);
  const PetscBool wasUnsymmetric = (PetscBool)(problem->sameStructure && normal->isPlain && !problem->isUnread);

  PetscFunctionBegin;
  if (!seeksThin) problem->isUnread = PETSC_FALSE;
  else if (!problem->wasExamined) PetscCall(SeekThinMatrix(problem, input, shortcuts));
  problem->isThin = problem->isUnread;
  if (problem->isUnread || (wasUnsymmetric && shortcuts.staysUnsymmetric)) {
    PetscCall(SystemSetUpPlain(normal, problem->P));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SystemSetUp(normal, problem->P, input, problem->sameStructure));
  if (normal->isPlain) PetscCall(ForecastPlainMatrix(problem));
  else if (seeksThin && SystemHasEntries(normal) && !Failed(normal->failure)) PetscCall(SeekThinPencil(problem, shortcuts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemRead(Problem *problem, const SystemInput *input, Shortcuts shortcuts)
{
  Pattern       *before = problem->normal.pencil.W.pattern;
  PetscBool      same   = PETSC_FALSE;
  PetscErrorCode error;

  PetscFunctionBegin;
  problem->readings++;
  if (before) before->references++;
  error = Read(problem, input, shortcuts);
  if (!error && before && SystemHasEntries(&problem->normal)) PetscCall(PatternEqual(before, problem->normal.pencil.W.pattern, &same));
  PetscCall(PatternDestroy(&before));
  if (!same) PetscCall(RecoveredReset(&problem->recovered));
  if (problem->normal.pencil.W.pattern != problem->shared.pattern) PetscCall(SharedAnalysisReset(&problem->shared));
  problem->hasNewPattern = (PetscBool)!same;
  problem->sameStructure = (PetscBool)!error;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemReset(Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(SystemReset(&problem->normal));
  PetscCall(ColumnsFree(&problem->columns));
  PetscCall(SymbolicReset(&problem->symbolicOfMatrix));
  PetscCall(SymbolicReset(&problem->symbolicOfPencil));
  PetscCall(RecoveredReset(&problem->recovered));
  PetscCall(SharedAnalysisReset(&problem->shared));
  problem->sameStructure = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemIsCurrent(const Problem *problem, PetscBool *current)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(MatGetObjectState(problem->P, &state));
  *current = (PetscBool)(problem->P == problem->normal.matrix && state == problem->normal.matrixState);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetMatrixToFactor(const Problem *problem, Mat *matrix)
{
  PetscBool hasEntries;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(problem->A, &hasEntries));
  *matrix = hasEntries ? problem->A : problem->P;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemNormalFormIsToBeFactored(const Problem *problem, PetscBool *is)
{
  PetscBool hasEntries;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(problem->A, &hasEntries));
  *is = (PetscBool)(!hasEntries || (problem->A == problem->normal.matrix && problem->normal.source == PENCIL_EXACT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFollowOperator(Problem *problem, PetscBool follows)
{
  System   *normal = &problem->normal;
  PetscBool same   = PETSC_TRUE;

  PetscFunctionBegin;
  if (follows && (normal->fixed.followed || Failed(normal->failure))) PetscFunctionReturn(PETSC_SUCCESS);
  if (follows) PetscCall(SystemIsReadFrom(normal, problem->A, &same));
  PetscCall(SystemFollowOperator(normal, same ? NULL : problem->A));
  PetscCall(SystemFollowConstraints(normal, same ? NULL : problem->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
