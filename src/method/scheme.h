/* What a method has to give, and the scheme that it makes of its parameters and its subsystems. */
#ifndef TSCSP_SCHEME_H
#define TSCSP_SCHEME_H

#include "subsolve/subsolve.h"
#include "system/system.h"

#define MOST_SUBSYSTEMS 2

typedef struct Scheme Scheme;

/* A subsystem's matrix: w W + t T + identity I + v V + tSquared T^2 */
typedef struct {
  PetscReal w, t, identity, v, tSquared;
} Recipe;

/* The eigenvalues mu of W^-1 T */
typedef struct {
  PetscReal   lowest, highest;
  PetscReal   nearestOne; /* or its inverse */
  const char *flaw;       /* why these only serve to choose a parameter, with a cure; else NULL */
} Spectrum;

typedef struct {
  PCType name;
  /* Sets alpha and omega where the user has not. Without it they are 1. */
  PetscErrorCode (*choose)(Scheme *s);
  /* Returns the number of subsystems */
  int (*subsystems)(const Scheme *s, Recipe recipes[MOST_SUBSYSTEMS]);
  /* z = M^-1 r, or the same with the transpose of M, not conjugated */
  PetscErrorCode (*apply)(Scheme *s, PetscBool transpose, Block r, Block z);
  /* The spectral radius of I - M^-1 A with exact solves, from s->mu; or where that does not tell, a bound from its subsystems */
  PetscErrorCode (*rate)(Scheme *s, PetscReal *rate);
  Recipe    pilots[2]; /* choose finds the first of these that can be solved with as subsystem 0 */
  PetscBool hasAlpha, hasOmega;
  PetscBool realLinear;    /* M^-1 (i r) is not i M^-1 r */
  PetscBool needsW;        /* it cannot do with a zero W */
  PetscBool squared;       /* a product stands between two solves */
  PetscBool holdsIdentity; /* its subsystems hold alpha I, so alpha always needs an estimate, and M^-1 r can be far from the error */
  PetscBool isSubstitute;  /* the route takes it in place of the user's method, for an indefinite W + T. */
  /* A new matrix for its subsystem, where no recipe gives that; else NULL */
  PetscErrorCode (*compose)(Scheme *s, SymMatrix *H);
  PetscReal centre; /* the factor that brings the eigenvalues of M^-1 A around 1; zero if they are there */
} Method;

struct Scheme {
  const Method *method;
  System       *system;

  /* From the user. A parameter of zero was not given. */
  PetscReal givenAlpha, givenOmega;
  Mat       V, standIn;

  PetscReal alpha, omega, rate; /* rate is the predicted one, or negative */
  char      estimate[MESSAGE_LENGTH];
  Spectrum  mu;    /* from SchemeEstimateSpectrum() */
  int       count; /* of the subsystems in use */
  Subsolve *sub;   /* the nested KSPs, which it borrows */
  Recipe    recipes[MOST_SUBSYSTEMS];
  PetscReal shift;  /* the share by which a product between two solves shifts the diagonal, as the subsystems of a singular core have it */
  PetscBool stale;  /* the subsystems stem from an earlier operator */
  Pair      shares; /* of W and T in the errors of a cycle */
  PetscBool hasShares;
  SymMatrix realV;
  Pair      phase; /* the most definite one */
  Block     turns; /* a unit number for each unknown, which makes its diagonal entry positive; empty if none needs one */
  Block     work[2];
};

/* In one application of M^-1, or of its first half step */
static inline int SchemeSolvesPerStep(const Scheme *s, PetscBool halfStep)
{
  return !halfStep && (s->method->squared || s->method->realLinear || s->count == 2) ? 2 : 1;
}

/* y = w W x + t T x, between two solves */
static inline PetscErrorCode SchemeMult(const Scheme *s, Pair w, Pair t, Block x, Block y)
{
  return SystemMultShifted(s->system, s->shift, w, t, x, y);
}

static inline PetscErrorCode SchemeApply(Scheme *s, PetscBool transpose, Block r, Block z)
{
  return s->method->apply(s, transpose, r, z);
}

#endif
