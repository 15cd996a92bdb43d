/* The levels of a multigrid method, from the finest down, and its cycle on pairs. */
#ifndef TSCSP_HIERARCHY_H
#define TSCSP_HIERARCHY_H

#include "algebra/panels.h"
#include "subsolve/multigrid/aggregates.h"
#include "subsolve/multigrid/boomer.h"
#include "subsolve/multigrid/coarsest.h"
#include "subsolve/multigrid/interpolations.h"
#include "subsolve/multigrid/level.h"
#include "subsolve/multigrid/modes.h"

/* What the coarse levels show of the matrix */
typedef struct {
  PetscBool singular, indefinite;
  PetscBool unresolved; /* one has a negative diagonal entry, as when a wave is shorter than its cells. The cycle then diverges. */
  PetscReal overshoot;  /* the largest eigenvalue of (cycle) A to expect; zero for another PC */
  PetscReal complexity; /* their entries and the matrix's, over the matrix's; zero for another PC */
} CoarseFindings;

/* The least that the vectors of a cycle need */
typedef enum {
  PRECISION_UNTESTED,
  PRECISION_SINGLE,
  PRECISION_DOUBLE
} Precision;

#define SHARED_COMPONENTS 3 /* of a vector field in space. They fit into one panel. */

typedef struct Hierarchy Hierarchy;

struct Hierarchy {
  MPI_Comm        comm;
  SymMatrix       finest; /* borrowed until the hierarchy is built */
  Interpolations *kept;   /* borrowed likewise, or NULL: those that fit are used, and the new ones replace the others */
  PetscInt        count, sweeps;
  Level           levels[MOST_LEVELS];
  PetscInt        stride;   /* the coarsest level so far lies on the ranks whose numbers are its multiples */
  PetscBool       inverted; /* the coarsest level is; else coarsening has stalled, and that level is smoothed */
  Coarsest        coarsest;
  Hierarchy      *shared; /* borrowed, or NULL: in place of either, it solves for each component of that level */
  PetscInt        width;  /* the pairs per row that the vectors have room for */
  Precision       precision;
  PetscReal       entries; /* of all levels, over all ranks */
  PetscBool       broken;  /* a diagonal entry is zero or not finite */
  CoarseFindings  findings;
};

/* How to coarsen a matrix. A negative value leaves the choice to us. */
typedef struct {
  PetscInt  pairings; /* that make the aggregates of the first level; 0 leaves that level to BoomerAMG too */
  PetscInt  aggressiveLevels, interpolationSize;
  PetscReal threshold;
} Coarsening;

#define ANY_COARSENING ((Coarsening){PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE})

/* A hierarchy is built from the top, and each step takes the matrix of the coarsest level so far. All are collective. */
void HierarchyBegin(SymMatrix A, PetscInt sweeps, Hierarchy *hierarchy);
/*
  Adds a level that is made of several spaces, and leaves out their couplings with each other. The interpolation, in this rank's rows,
  has the entries of one space after the other, and space k ends before ends[k]. The caller passes *coarse on, and destroys it.
*/
PetscErrorCode HierarchyAddSpaces(Hierarchy *hierarchy, SymMatrix A, PetscLayout columns, Triplets interpolation, PetscInt count, const size_t ends[],
                                  SymMatrix *coarse);
/* Adds all other levels, and fills in the choices that it has made. The caller keeps the aggregates for later values; with no pairings they may be NULL. */
PetscErrorCode HierarchyEnd(Hierarchy *hierarchy, SymMatrix A, PetscInt blockSize, Aggregates *aggregates, Coarsening *coarsening);
/*
  Adds all other levels, each of which holds the modes of the finest matrix. It uses those up. If that matrix cannot be coarsened so, it adds
  none, and HierarchyEnd() is still to be called.
*/
PetscErrorCode HierarchyEndWithModes(Hierarchy *hierarchy, PetscInt blockSize, Modes *modes, PetscBool *ended);
PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer);
/* Ends with a level whose rows are the components of nodes. The other hierarchy is a finished one on those nodes, and the caller keeps it. */
PetscErrorCode HierarchyEndWithShared(Hierarchy *hierarchy, Hierarchy *shared);
PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy);

/* One cycle from a zero guess. Panels may have more rows than the finest level, which it leaves alone. */
PetscErrorCode HierarchyCycle(void *hierarchy, Block b, Block x);
PetscErrorCode HierarchyCyclePanels(Hierarchy *hierarchy, Panels b, Panels x);
/* The least bytes that this rank reads and writes in a cycle on one column, if nothing stays in the cache from one loop to the next */
PetscReal HierarchyGetLocalTraffic(const Hierarchy *hierarchy);

#endif
