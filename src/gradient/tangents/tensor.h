/* Vectors and 3 x 3 matrices in space. There is one for each vertex, and a call of LAPACK would take a hundred times as long. */
#ifndef TSCSP_TENSOR_H
#define TSCSP_TENSOR_H

#include "gradient/tangents.h"

typedef struct {
  Tangent row[DIMENSION];
} Tensor;

static inline PetscReal TangentDot(Tangent a, Tangent b)
{
  return a.along[0] * b.along[0] + a.along[1] * b.along[1] + a.along[2] * b.along[2];
}

static inline void TangentAdd(Tangent *sum, PetscReal factor, Tangent a)
{
  for (int k = 0; k < DIMENSION; k++) sum->along[k] += factor * a.along[k];
}

static inline Tangent TangentCross(Tangent a, Tangent b)
{
  const PetscReal *u = a.along, *v = b.along;

  return (Tangent){{u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]}};
}

static inline Tangent TensorApply(const Tensor *M, Tangent a)
{
  return (Tangent){{TangentDot(M->row[0], a), TangentDot(M->row[1], a), TangentDot(M->row[2], a)}};
}

/* M += factor a b^T */
static inline void TensorAddProduct(Tensor *M, PetscReal factor, Tangent a, Tangent b)
{
  for (int k = 0; k < DIMENSION; k++) TangentAdd(&M->row[k], factor * a.along[k], b);
}

static inline PetscReal TensorTrace(const Tensor *M)
{
  return M->row[0].along[0] + M->row[1].along[1] + M->row[2].along[2];
}

static inline Tensor SymmetricInverse(const Tensor *M)
{
  const PetscReal determinant = TangentDot(M->row[0], TangentCross(M->row[1], M->row[2]));
  Tensor          inverse     = {0};

  for (int k = 0; k < DIMENSION; k++) TangentAdd(&inverse.row[k], 1 / determinant, TangentCross(M->row[(k + 1) % DIMENSION], M->row[(k + 2) % DIMENSION]));
  return inverse;
}

#endif
