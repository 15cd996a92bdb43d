/*
  The auxiliary-space method of Hiptmair and Xu, on pairs. A correction in the gradients comes before and after a V-cycle whose
  finest level is the edges, and whose next is the nodal vector fields, component by component.
*/
#ifndef TSCSP_AMS_H
#define TSCSP_AMS_H

#include "subsolve/multigrid/hierarchy.h"
#include "subsolve/pairams/fields.h"

typedef struct {
  Mapping        gradient, image;        /* G and H G */
  PetscBool     *isLeftOut;              /* for each vertex: see gauge.h */
  PetscBool      hasLeftOutAir;          /* on any rank */
  Hierarchy      potentials, fields;     /* of G^T H G, and of H itself */
  Hierarchy      laplacian;              /* if the components of the fields share one: see laplacian.h */
  Interpolations ofPotentials, ofFields; /* they outlast a set-up */
  FieldsKind     kind;
  Pair           phase;              /* of the gradients: see phase.h */
  Panels         nodal[3], residual; /* work, on the vertices with their ghosts, and on the edges */
} AMS;

static inline PetscBool AMSHasPhase(const AMS *ams)
{
  return (PetscBool)(ams->phase[1] != 0);
}

/* For each new H. The AMS starts as zeros. */
PetscErrorCode AMSSetUp(SymMatrix H, const SubsolveHints *hints, PetscBool mayGauge, AMS *ams);
/* One cycle from a zero guess */
PetscErrorCode AMSCycle(AMS *ams, Panels b, Panels x);
/* The entries that a cycle passes over twice, over those of H */
PetscReal AMSGetComplexity(const AMS *ams);
/* As HierarchyGetLocalTraffic() */
PetscReal      AMSGetLocalTraffic(const AMS *ams);
PetscErrorCode AMSDestroy(AMS *ams);

#endif
