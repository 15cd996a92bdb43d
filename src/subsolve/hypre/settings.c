#include "subsolve/hypre/settings.h"

#if TSCSP_HAVE_HYPRE
/* A name's position is hypre's number for it */
static const char *const cycles[]         = {"", "V", "W"};
static const char *const measures[]       = {"local", "global"};
static const char *const coarsenings[]    = {"CLJP", "Ruge-Stueben", "", "modifiedRuge-Stueben", "", "", "Falgout", "", "PMIS", "", "HMIS"};
static const char *const interpolations[] = {"classical",    "",      "",          "direct", "multipass", "multipass-wts", "ext+i",  "ext+i-cc", "standard",
                                             "standard-wts", "block", "block-wtd", "FF",     "FF1",       "ext",           "ad-wts", "ext-mm",   "ext+i-mm",
                                             "ext+e-mm"};
static const char *const relaxations[]    = {"Jacobi",
                                             "sequential-Gauss-Seidel",
                                             "seqboundary-Gauss-Seidel",
                                             "SOR/Jacobi",
                                             "backward-SOR/Jacobi",
                                             "",
                                             "symmetric-SOR/Jacobi",
                                             "",
                                             "l1scaled-SOR/Jacobi",
                                             "Gaussian-elimination",
                                             "",
                                             "",
                                             "",
                                             "l1-Gauss-Seidel",
                                             "backward-l1-Gauss-Seidel",
                                             "CG",
                                             "Chebyshev",
                                             "FCF-Jacobi",
                                             "l1scaled-Jacobi"};

const BoomerSettings BoomerDefaults = {.cycleType       = 1,
                                       .maxLevels       = 25,
                                       .maxIterations   = 1,
                                       .aggressivePaths = 1,
                                       .coarsening      = 6,
                                       .maxCoarse       = 9,
                                       .minCoarse       = 1,
                                       .sweeps          = {1, 1, 1},
                                       .relaxation      = {6, 6, 9},
                                       .threshold       = 0.25,
                                       .maxRowSum       = 0.9,
                                       .weight          = 1,
                                       .outerWeight     = 1};

/* PETSc's, but for its one level of aggressive coarsening, with which the iterations grow under refinement */
const AMSSettings AMSDefaults = {.maxIterations = 1,
                                 .cycleType     = 13,
                                 .relaxation    = 2,
                                 .sweeps        = 1,
                                 .amg           = {{10, 0, 6, 6, 4}, {10, 0, 6, 6, 4}},
                                 .weight        = 1,
                                 .omega         = 1,
                                 .threshold     = {0.25, 0.25}};

  #define READ_INT(name, text, value)  PetscCall(PetscOptionsBoundedInt("-pc_hypre_" name, text, "PCHYPRE", value, &(value), NULL, 0))
  #define READ_REAL(name, text, value) PetscCall(PetscOptionsReal("-pc_hypre_" name, text, "PCHYPRE", value, &(value), NULL))
  #define READ_NAME(name, text, names, value)                                                                                                                  \
    PetscCall(PetscOptionsEList("-pc_hypre_" name, text, "PCHYPRE", names, PETSC_STATIC_ARRAY_LENGTH(names), (names)[value], &(value), NULL))

PetscErrorCode BoomerSettingsFromOptions(BoomerSettings *s, OptionItems PetscOptionsObject)
{
  PetscInt  sweeps = s->sweeps[0], relaxation = s->relaxation[0];
  PetscBool given, print                      = (PetscBool)(s->printLevel > 0);

  PetscFunctionBegin;
  READ_NAME("boomeramg_cycle_type", "Cycle", cycles, s->cycleType);
  READ_INT("boomeramg_max_levels", "Most levels", s->maxLevels);
  READ_INT("boomeramg_max_iter", "Cycles in one application", s->maxIterations);
  READ_REAL("boomeramg_tol", "Tolerance of one application", s->tolerance);
  READ_INT("boomeramg_numfunctions", "Unknowns at a node (0: the block size)", s->functions);
  READ_INT("boomeramg_nodal_coarsen", "Norm for coarsening by nodes (0: by unknowns)", s->nodal);
  READ_REAL("boomeramg_truncfactor", "Truncation of the interpolation", s->truncation);
  READ_INT("boomeramg_P_max", "Most entries in a row of the interpolation (0: any)", s->interpolationSize);
  READ_INT("boomeramg_agg_nl", "Levels of aggressive coarsening", s->aggressiveLevels);
  READ_INT("boomeramg_agg_num_paths", "Paths for aggressive coarsening", s->aggressivePaths);
  READ_REAL("boomeramg_strong_threshold", "Threshold of a strong connection", s->threshold);
  READ_REAL("boomeramg_max_row_sum", "Row sum above which a row has no strong connection", s->maxRowSum);
  READ_NAME("boomeramg_coarsen_type", "Coarsening", coarsenings, s->coarsening);
  READ_NAME("boomeramg_measure_type", "Measure for the coarsening", measures, s->measure);
  READ_NAME("boomeramg_interp_type", "Interpolation", interpolations, s->interpolation);
  READ_INT("boomeramg_max_coarse_size", "Most rows on the coarsest level", s->maxCoarse);
  READ_INT("boomeramg_min_coarse_size", "Fewest rows on the coarsest level", s->minCoarse);
  PetscCall(PetscOptionsInt("-pc_hypre_boomeramg_grid_sweeps_all", "Sweeps, down and up", "PCHYPRE", sweeps, &sweeps, &given));
  if (given) s->sweeps[0] = s->sweeps[1] = sweeps;
  READ_INT("boomeramg_grid_sweeps_down", "Sweeps on the way down", s->sweeps[0]);
  READ_INT("boomeramg_grid_sweeps_up", "Sweeps on the way up", s->sweeps[1]);
  READ_INT("boomeramg_grid_sweeps_coarse", "Sweeps on the coarsest level", s->sweeps[2]);
  PetscCall(PetscOptionsEList("-pc_hypre_boomeramg_relax_type_all", "Smoother, down and up", "PCHYPRE", relaxations, PETSC_STATIC_ARRAY_LENGTH(relaxations),
                              relaxations[relaxation], &relaxation, &given));
  if (given) s->relaxation[0] = s->relaxation[1] = relaxation;
  READ_NAME("boomeramg_relax_type_down", "Smoother on the way down", relaxations, s->relaxation[0]);
  READ_NAME("boomeramg_relax_type_up", "Smoother on the way up", relaxations, s->relaxation[1]);
  READ_NAME("boomeramg_relax_type_coarse", "Solver on the coarsest level", relaxations, s->relaxation[2]);
  READ_REAL("boomeramg_relax_weight_all", "Weight of the smoother", s->weight);
  READ_REAL("boomeramg_outer_relax_weight_all", "Outer weight of the smoother", s->outerWeight);
  PetscCall(PetscOptionsBool("-pc_hypre_boomeramg_no_CF", "Smooth in the natural order", "PCHYPRE", s->naturalOrder, &s->naturalOrder, NULL));
  PetscCall(PetscOptionsBool("-pc_hypre_boomeramg_print_statistics", "Let hypre print its statistics", "PCHYPRE", print, &print, NULL));
  s->printLevel = print ? 3 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AMSSettingsFromOptions(AMSSettings *s, OptionItems PetscOptionsObject)
{
  static const char *const names[] = {"-pc_hypre_ams_amg_alpha_options", "-pc_hypre_ams_amg_beta_options"};

  PetscFunctionBegin;
  READ_INT("ams_print_level", "What hypre prints", s->printLevel);
  READ_INT("ams_max_iter", "Cycles in one application", s->maxIterations);
  READ_INT("ams_cycle_type", "Cycle", s->cycleType);
  READ_REAL("ams_tol", "Tolerance of one application", s->tolerance);
  READ_INT("ams_relax_type", "Smoother", s->relaxation);
  READ_INT("ams_relax_times", "Sweeps", s->sweeps);
  READ_REAL("ams_relax_weight", "Weight of the smoother", s->weight);
  READ_REAL("ams_omega", "SSOR parameter of the smoother", s->omega);
  READ_REAL("ams_amg_alpha_theta", "Threshold of the vector Poisson multigrid", s->threshold[0]);
  READ_REAL("ams_amg_beta_theta", "Threshold of the scalar Poisson multigrid", s->threshold[1]);
  for (int k = 0; k < 2; k++) {
    PetscInt count = 5;

    PetscCall(PetscOptionsIntArray(names[k], "Coarsening, aggressive levels, smoother, interpolation and its size", "PCHYPRE", s->amg[k], &count, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoomerSettingsView(const BoomerSettings *s, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  HYPRE BoomerAMG preconditioning, in real arithmetic\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    %" PetscInt_FMT " %s-cycles; smoothers %s down and %s up\n", s->maxIterations, cycles[s->cycleType],
                                   relaxations[s->relaxation[0]], relaxations[s->relaxation[1]]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    coarsening %s, threshold %g, %" PetscInt_FMT " aggressive levels, interpolation %s\n",
                                   coarsenings[s->coarsening], (double)s->threshold, s->aggressiveLevels, interpolations[s->interpolation]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AMSSettingsView(const AMSSettings *s, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  HYPRE AMS preconditioning, in real arithmetic\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    %" PetscInt_FMT " cycles of type %" PetscInt_FMT "; %" PetscInt_FMT " sweeps of smoother %" PetscInt_FMT "\n",
                                   s->maxIterations, s->cycleType, s->sweeps, s->relaxation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BoomerSettingsApply(const BoomerSettings *s, PetscInt blockSize, HYPRE_Solver solver)
{
  HYPRE_BoomerAMGSetCycleType(solver, (HYPRE_Int)s->cycleType);
  HYPRE_BoomerAMGSetMaxLevels(solver, (HYPRE_Int)s->maxLevels);
  HYPRE_BoomerAMGSetMaxIter(solver, (HYPRE_Int)s->maxIterations);
  HYPRE_BoomerAMGSetTol(solver, s->tolerance);
  HYPRE_BoomerAMGSetNumFunctions(solver, (HYPRE_Int)(s->functions ? s->functions : blockSize));
  HYPRE_BoomerAMGSetNodal(solver, (HYPRE_Int)s->nodal);
  HYPRE_BoomerAMGSetTruncFactor(solver, s->truncation);
  HYPRE_BoomerAMGSetPMaxElmts(solver, (HYPRE_Int)s->interpolationSize);
  HYPRE_BoomerAMGSetAggNumLevels(solver, (HYPRE_Int)s->aggressiveLevels);
  HYPRE_BoomerAMGSetNumPaths(solver, (HYPRE_Int)s->aggressivePaths);
  HYPRE_BoomerAMGSetStrongThreshold(solver, s->threshold);
  HYPRE_BoomerAMGSetMaxRowSum(solver, s->maxRowSum);
  HYPRE_BoomerAMGSetCoarsenType(solver, (HYPRE_Int)s->coarsening);
  HYPRE_BoomerAMGSetMeasureType(solver, (HYPRE_Int)s->measure);
  HYPRE_BoomerAMGSetInterpType(solver, (HYPRE_Int)s->interpolation);
  HYPRE_BoomerAMGSetMaxCoarseSize(solver, (HYPRE_Int)s->maxCoarse);
  HYPRE_BoomerAMGSetMinCoarseSize(solver, (HYPRE_Int)s->minCoarse);
  for (HYPRE_Int k = 0; k < 3; k++) {
    HYPRE_BoomerAMGSetCycleNumSweeps(solver, (HYPRE_Int)s->sweeps[k], k + 1);
    HYPRE_BoomerAMGSetCycleRelaxType(solver, (HYPRE_Int)s->relaxation[k], k + 1);
  }
  HYPRE_BoomerAMGSetRelaxWt(solver, s->weight);
  HYPRE_BoomerAMGSetOuterWt(solver, s->outerWeight);
  HYPRE_BoomerAMGSetRelaxOrder(solver, s->naturalOrder ? 0 : 1);
  HYPRE_BoomerAMGSetPrintLevel(solver, (HYPRE_Int)s->printLevel);
}

void AMSSettingsApply(const AMSSettings *s, HYPRE_Solver solver)
{
  HYPRE_AMSSetPrintLevel(solver, (HYPRE_Int)s->printLevel);
  HYPRE_AMSSetMaxIter(solver, (HYPRE_Int)s->maxIterations);
  HYPRE_AMSSetCycleType(solver, (HYPRE_Int)s->cycleType);
  HYPRE_AMSSetTol(solver, s->tolerance);
  HYPRE_AMSSetSmoothingOptions(solver, (HYPRE_Int)s->relaxation, (HYPRE_Int)s->sweeps, s->weight, s->omega);
  for (int k = 0; k < 2; k++) {
    const PetscInt *o = s->amg[k];

    (k ? HYPRE_AMSSetBetaAMGOptions : HYPRE_AMSSetAlphaAMGOptions)(solver, (HYPRE_Int)o[0], (HYPRE_Int)o[1], (HYPRE_Int)o[2], s->threshold[k], (HYPRE_Int)o[3],
                                                                   (HYPRE_Int)o[4]);
  }
}
#endif
