/* The end of the route: a factorisation of the whole matrix, as the core's preconditioner. */
#ifndef TSCSP_WHOLE_H
#define TSCSP_WHOLE_H

#include "control/plan.h"
#include "method/schur.h"
#include "subsolve/factor/factor.h"
#include "subsolve/factor/lu.h"

typedef struct {
  System              *system;
  PetscBool            active;
  const FactorPackage *package; /* of an LDL^T of the pencil; NULL for an LU of the operator */
  void                *context;
  Pattern             *pattern; /* that the context has analysed */
  Lu                   lu;
  Vec                  work[2];
  PetscObjectId        id; /* of the matrix that was factored, and its state then */
  PetscObjectState     state;
  PetscReal            error; /* relative, of one solve with that matrix */
  PetscBool            raised, singular;
} Whole;

/* What the earlier stages have shown, which saves a factorisation that would fail or not pay */
typedef struct {
  PetscBool indefinite, singular;
  PetscBool manySolves; /* so many that UMFPACK is to replace MUMPS */
} Findings;

/* The owner gives the packages their options. LU makes the system foreign. If nothing works, the failure is recorded. */
PetscErrorCode WholeFactor(Whole *whole, Plan *plan, Schur *schur, PetscObject owner, Findings findings);
PetscErrorCode WholeReset(Whole *whole);
Core           WholeCore(Whole *whole);
/* Whether it is this matrix, as it is now, that was factored */
PetscErrorCode WholeIsOf(const Whole *whole, Mat A, PetscBool *is);
/* Appends a line */
PetscErrorCode WholeDescribe(const Whole *whole, char text[], size_t size);

#endif
