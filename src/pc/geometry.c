/* What the user tells of the mesh. As with PETSc's own, a setter ignores a PC of another type. */
#include "pc/geometry.h"
#include "pc/types.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode PCSetCoordinates_Splitting(PC pc, PetscInt dimension, PetscInt points, PetscReal coordinates[])
{
  Splitting *s = &PCGetFamily(pc)->splitting;

  PetscFunctionBegin;
  PetscCall(SplittingResetSolver(s));
  PetscCall(PetscFree(s->choices.geometry.coordinates));
  PetscCall(PetscMalloc1(dimension * points + 1, &s->choices.geometry.coordinates));
  PetscCall(PetscArraycpy(s->choices.geometry.coordinates, coordinates, dimension * points));
  s->choices.geometry.dimension = dimension;
  s->choices.geometry.points    = points;
  FamilyOutdate(PCGetFamily(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attach(PC pc, Attachment which, PetscObject object)
{
  PC_Splitting *family;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  family = PCGetFamily(pc);
  if (!family) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FamilyReplace(object, &family->splitting.choices.geometry.attached[which]));
  PetscCall(SplittingResetSolver(&family->splitting));
  FamilyOutdate(family);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCSplittingSetDiscreteGradient - Gives the discrete gradient of an edge-element system, which makes AMS the default subsystem solver

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- G  - one row for each complex unknown, or for each of `PCSplittingSetEdges()`, and one column for each node

  Level: intermediate

  Note:
  Give the nodes with `PCSetCoordinates()`, or give `PCSplittingSetInterpolation()`. Composing G on the matrix as "splitting_gradient"
  does the same as this function.

.seealso: `PCTSCSP`, `PCPAIRAMS`, `PCSetCoordinates()`, `PCSplittingSetInterpolation()`, `PCSplittingSetEdges()`
@*/
PetscErrorCode PCSplittingSetDiscreteGradient(PC pc, Mat G)
{
  return Attach(pc, ATTACHED_GRADIENT, (PetscObject)G);
}

/*@
  PCSplittingSetInterpolation - Gives the interpolation from nodal vector fields to the edge elements, in place of the coordinates

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- Pi - the rows of the discrete gradient, and a column for each component of each node, with the components of a node side by side

  Level: intermediate

  Notes:
  Elements of a higher order converge faster with it. If its nodes are not those of the gradient, its column block size must give the
  number of components. Composing Pi on the matrix as "splitting_interpolation" does the same as this function.

.seealso: `PCTSCSP`, `PCPAIRAMS`, `PCSplittingSetDiscreteGradient()`
@*/
PetscErrorCode PCSplittingSetInterpolation(PC pc, Mat Pi)
{
  return Attach(pc, ATTACHED_INTERPOLATION, (PetscObject)Pi);
}

/*@
  PCSplittingSetEdges - Says which unknowns the rows of the discrete gradient stand for, where not all are edges, as in an A-V system

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- edges - the global index of a complex unknown for each of this rank's rows of the gradient, in their order

  Level: intermediate

  Note:
  It holds for the rows of the interpolation too. Composing the set on the matrix as "splitting_edges" does the same as this function.

.seealso: `PCTSCSP`, `PCPAIRAMS`, `PCSplittingSetDiscreteGradient()`
@*/
PetscErrorCode PCSplittingSetEdges(PC pc, IS edges)
{
  return Attach(pc, ATTACHED_EDGES, (PetscObject)edges);
}
