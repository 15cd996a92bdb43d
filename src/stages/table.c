/* The stages, in the order in which the route may take them. A new one needs its file, and one line here. */
#include "stages/stage.h"

// clang-format off
#define FOR_EACH_STAGE(DO) \
  DO(StageNamed)           \
  DO(StageAMS)             \
  DO(StageRecovered)       \
  DO(StageMultigrid)       \
  DO(StageStrongMultigrid) \
  DO(StageDiagonal)        \
  DO(StagePhase)           \
  DO(StageStandIn)         \
  DO(StageSingleCholesky)  \
  DO(StageCholesky)        \
  DO(StageSimplicial)      \
  DO(StageLowRank)         \
  DO(StageSingle)          \
  DO(StageLDLT)            \
  DO(StageLU)              \
  DO(StageUMFPACK)
// clang-format on

#define DECLARE(stage) extern const Stage stage;
#define LIST(stage)    &(stage),

FOR_EACH_STAGE(DECLARE)
const char *const PCSplittingStages[] = {
    "auto", "diagonal", "phase", "stand_in", "single_subsystem", "low_rank", "single", "ldlt", "PCSplittingStage", "PC_SPLITTING_STAGE_", NULL};

const Stage *const StageTable[] = {FOR_EACH_STAGE(LIST) NULL};
