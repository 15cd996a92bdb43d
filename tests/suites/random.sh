#!/usr/bin/env bash
# Fixed seeds of the random tester, judged by a refined direct solve. `make random` runs fresh ones.
# shellcheck source=tests/lib.sh
source tests/lib.sh

export PYTHONPATH=$PWD/models${PYTHONPATH:+:$PYTHONPATH}
export PETSC_OPTIONS="-options_file $BUILD/share/tscsp/petsc-plugin.conf"

why_not=$(python_has petsc4py)
[ "$INDEX" = 32 ] || why_not="they run with 32-bit indices"
if [ -n "$why_not" ]; then
  if in_stage 1; then skip "random solves" "$why_not"; fi
  exit
fi

# seeds RANKS KIND FIRST COUNT: a real PETSc gets other seeds than a complex one
seeds() {
  local first=$3
  [ "$SCALAR" = complex ] || first=$((first + 1000))
  in_stage "$1" || return 0
  check_each "random $2 solves on $1" on "$1" tests/random/run.py "$2" "$first-$((first + $4 - 1))" --results
}

seeds 1 single 1 30
seeds 1 sequence 1 8
seeds 2 single 101 4
seeds 2 sequence 101 1

# hard RANKS KIND SEED...: cases that few seeds draw
hard() {
  in_stage "$1" || return 0
  check_each "hard $2 solves on $1" on "$1" tests/random/run.py "${@:2}" --results
}

hard 1 single 12284 710306    # saddle points that LU must equilibrate
hard 1 single 811014 833089   # a solution and a guess that are mostly null vectors
hard 1 single 1050116         # such a guess, for factors that do not show the null space
hard 1 single 1060820         # penalty rows, whose values look like a step of inverse iteration
hard 1 single 1314080 1314547 # a column that has passed with a solver that is replaced before its probe
hard 1 single 901073          # a regular matrix that was shifted in vain for an earlier source
hard 1 single 3000339         # ties to penalty rows, which must not give the multipliers
hard 1 single 4002189 4005246 # multipliers whose error passes for rounding, or cancels in the estimate
hard 1 sequence 832100 890070 # a kept solver, whose operator shrinks by many decades
hard 1 sequence 880116        # the shifted factors of a singular matrix, kept for a regular one
hard 1 sequence 990202        # the factors at a resonance, kept for a matrix away from it
hard 1 sequence 1010162       # a film that vanishes around a small island, under a kept solver
hard 1 sequence 1010145       # weak modes that the probe takes for a null space
hard 2 single 710306 817036   # the second has a hidden mode for the probe's GCR
hard 2 single 905031          # a body with its modes, and Dirichlet rows at the edge of a rank
hard 3 single 14001107        # a hidden mode that the islands of another field cover in the probe

# Multigrid carries the rounding of one field into the other
hard 1 single 2000486 --family 'two fields'

# The route seldom takes these at the tester's sizes
for stage in diagonal phase stand_in single_subsystem single; do
  if ! in_stage 1 || [ "$SCALAR" != complex ]; then break; fi
  PETSC_OPTIONS="$PETSC_OPTIONS -random_pc_splitting_stage $stage" check_each "random solves by $stage" on 1 tests/random/run.py single 1500015-1500017 1500040 --results
done

# The seeds after the first ones are of high contrast, or nearly symmetric, so that it matters along which entries a scaling is found
in_stage 2 || exit 0
check "what one rank recognises is stored" on 1 tests/random/recognition.py "$WORK/findings" 1-20 32 48 124 262
for ranks in 2 3 7; do
  if [ -z "${RANKS_SHARE_CORES:-}" ] && [ "$ranks" -gt "$cores" ]; then
    skip "recognition on $ranks ranks" "too few cores"
  else
    check_each "recognition on $ranks" on "$ranks" tests/random/recognition.py "$WORK/findings"
  fi
done
