/* Columns side by side, so that one pass over a sparse matrix serves several of them with vector instructions. */
#ifndef TSCSP_PANELS_H
#define TSCSP_PANELS_H

#include "algebra/block.h"

/* This rank's rows, one panel after the other. With a width of 1 it lies in memory as a Block does. */
typedef struct {
  Pair    *values;
  Pair    *memory; /* if it owns the values */
  PetscInt rows, count;
  PetscInt width; /* the pairs in a row of a panel: 1, or PANEL_PAIRS */
  /* Of a right-hand side for a cycle */
  PetscBool        isOfSystem; /* it is a residual of W + iT, so the cycle may be complex symmetric in place of real */
  const PetscReal *norms;      /* with that of each column the caller allows single precision; else NULL */
} Panels;

/* y = (some operator) x */
typedef PetscErrorCode (*PanelsOperator)(void *context, Panels x, Panels y);

/* Fewer columns are faster one by one than in a panel that is mostly empty */
#define LEAST_IN_PANEL 3

static inline Panels PanelsOfBlock(Block x)
{
  return (Panels){.values = x.values, .rows = x.rows, .count = x.columns, .width = 1};
}

/* The first row of panel k */
static inline Pair *PanelsGet(Panels x, PetscInt k)
{
  return x.rows ? x.values + (size_t)k * (size_t)x.rows * (size_t)x.width : x.values;
}

/* The first entry of column c. The others follow at steps of the width. */
static inline Pair *PanelsGetColumn(Panels x, PetscInt c)
{
  return x.rows ? PanelsGet(x, c / x.width) + c % x.width : x.values;
}

/* For an operation that treats all values alike */
static inline Block PanelsFlatten(Panels x)
{
  return (Block){x.values, x.rows, x.count * x.width};
}

/* Gives x this shape. It allocates only when the size changes; the values are undefined then. */
PetscErrorCode PanelsReserve(Panels *x, PetscInt rows, PetscInt count, PetscInt width);
PetscErrorCode PanelsFree(Panels *x);

/* To and from the columns of a block. Those that the block lacks are zero in the last panel. */
void PanelsLoad(Block x, Panels y);
void PanelsStore(Panels x, Block y);

#endif
