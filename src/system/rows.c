#include "system/rows.h"

/* The first block row of a 2x2 nest, with a block of the second in place of one that has no entries. *count is negative if that fails. */
static PetscErrorCode GetNestTerms(const System *system, PetscBool negated, Term terms[2], PetscInt *count)
{
  const PetscReal twinSign[2] = {negated ? -1 : 1, negated ? 1 : -1};
  const Pair      factors[2]  = {MakePair(1, 0), MakePair(0, -1)};
  PetscBool       readable, nest;
  Mat           **blocks;

  PetscFunctionBegin;
  *count = -1;
  PetscCall(PairingFollowsBlocks(system->pairing, system->matrix, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSubMats(system->matrix, NULL, NULL, &blocks));
  *count = 0;
  for (int j = 0; j < 2 && *count >= 0; j++) {
    Term term = {.matrix = blocks[0][j], .factor = {factors[j]}, .rowStride = 1};

    if (!term.matrix) continue;
    PetscCall(MatHasEntries(term.matrix, &readable));
    if (!readable && blocks[1][1 - j]) {
      term.matrix = blocks[1][1 - j];
      term.factor[0] *= twinSign[j];
      PetscCall(MatHasEntries(term.matrix, &readable));
    }
    terms[*count] = term;
    *count        = readable ? *count + 1 : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of one part, moved to the ranks of their pairs */
static PetscErrorCode FetchRows(const Pairing *pairing, Mat aij, int part, Mat *rows)
{
  PetscInt *indices;
  IS        is;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pairing->rows->n, &indices));
  for (PetscInt i = 0; i < pairing->rows->n; i++) indices[i] = pairing->user[2 * i + part];
  PetscCall(ISCreateGeneral(pairing->rows->comm, pairing->rows->n, indices, PETSC_OWN_POINTER, &is));
  PetscCall(MatCreateSubMatrix(aij, is, NULL, MAT_INITIAL_MATRIX, rows));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the imaginary parts are [T W], or in a negated form [-T -W] */
static PetscErrorCode OpenParts(System *system, PetscBool negated, int count, Reader *reader)
{
  Pairing   *pairing  = system->pairing;
  const Pair units[2] = {MakePair(1, 0), MakePair(0, negated ? -1 : 1)};
  PetscInt  *codes    = NULL;
  Mat        aij, moved[2] = {NULL, NULL};
  Term       terms[2];

  PetscFunctionBegin;
  PetscCall(MatGetAsAIJ(system->matrix, &aij));
  if (PairingHasParts(pairing)) PetscCall(PairingGetCodes(pairing, &codes));
  for (int part = 0; part < count; part++) {
    const Pair factor = units[part] / (PetscReal)count;

    terms[part] = (Term){.matrix = aij, .factor = {factor, PairTimes(factor, MakePair(0, -1))}, .codes = codes, .rowStride = 1, .remote = &pairing->remote};
    if (pairing->scatter) {
      PetscCall(FetchRows(pairing, aij, part, &moved[part]));
      terms[part].matrix = moved[part];
    } else if (codes) {
      terms[part].rows      = pairing->user;
      terms[part].rowStride = 2;
      terms[part].part      = part;
    }
  }
  PetscCall(ReaderOpen(pairing->rows, count, terms, reader));
  PetscCall(PetscFree(codes));
  for (int part = 0; part < count; part++) PetscCall(MatDestroy(&moved[part]));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemOpenRows(System *system, PetscBool both, Reader *reader)
{
  const PetscBool negated = (PetscBool)(system->form != PC_SPLITTING_FORM_ROTATION);
  Term            terms[2];
  PetscInt        count = -1;
  PetscBool       readable;

  PetscFunctionBegin;
  PetscCall(MatHasEntries(system->matrix, &readable));
  if (!both || !readable) PetscCall(GetNestTerms(system, negated, terms, &count));
  if (count >= 0) PetscCall(ReaderOpen(system->pairing->rows, count, terms, reader));
  else if (readable) PetscCall(OpenParts(system, negated, both ? 2 : 1, reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
