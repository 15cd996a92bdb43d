/* What AMS needs beside a curl-curl matrix, from that matrix alone. */
#ifndef TSCSP_GRADIENT_RECOVER_H
#define TSCSP_GRADIENT_RECOVER_H

#include "system/problem.h"

/* Collective. The first look, before any search. A refusal counts as a search that has found nothing, and so holds for later values. */
PetscErrorCode ProblemMayHaveGradient(Problem *problem, PetscBool *may);
/* Collective. Brings what the problem has recovered up to its present values. It searches again only if the gradient no longer fits those. */
PetscErrorCode ProblemRecoverGradient(Problem *problem);

#endif
