#!/usr/bin/env bash
#SBATCH --job-name=tscsp-scaling
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --output=tscsp-scaling-%j.out
#
# Strong and weak scaling on the 3D eddy problem, on 1, 2, 4, ... ranks up to the whole allocation:
#   make driver && sbatch bench/scaling.slurm BUILD_DIR [solver options]
# The study "many" is the weak one with SOLVES right-hand sides. In each line, rank_mb is the memory that the fullest rank has added.
# STRONG_M is the side of the fixed grid, WEAK_M the side of one rank's share, and LAUNCH the MPI launcher.
set -euo pipefail

driver=${1:?Give the build folder that holds bin/bench-solve}/bin/bench-solve
shift
[ -x "$driver" ] || { echo "There is no $driver. Run make driver, and give the build folder that it names" >&2; exit 2; }
[ $# -gt 0 ] || set -- -ksp_type tscsp
most=${SLURM_NTASKS:?Submit this with sbatch, or set SLURM_NTASKS}
read -ra launch <<<"${LAUNCH:-srun --cpu-bind=cores}"
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

counts=()
for ((ranks = 1; ranks < most; ranks *= 2)); do counts+=("$ranks"); done

for ranks in "${counts[@]}" "$most"; do
  weak=$(awk -v side="${WEAK_M:-64}" -v ranks="$ranks" 'BEGIN { printf "%.0f", side * ranks ^ (1 / 3) }')
  per_node=${SLURM_NTASKS_PER_NODE:-$most}
  nodes=()
  [ "${launch[0]}" != srun ] || nodes=(--nodes "$(((ranks + per_node - 1) / per_node))")
  for study in "strong ${STRONG_M:-256} 1" "weak $weak 1" "many $weak ${SOLVES:-32}"; do
    read -r name side solves <<<"$study"
    for round in 1 2 3; do
      printf '%s ranks=%s m=%s solves=%s round=%s ' "$name" "$ranks" "$side" "$solves" "$round"
      "${launch[@]}" "${nodes[@]}" -n "$ranks" "$driver" -problem eddy -dim 3 -boxes -m "$side" -rhs "$solves" "$@" || echo failed
    done
  done
done
