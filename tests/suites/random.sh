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

# hard RANKS SEED...: single solves of a kind that few seeds draw
hard() {
  in_stage "$1" || return 0
  check_each "hard solves on $1" on "$1" tests/random/run.py single "${@:2}" --results
}

# 12284, 710306: saddle points that LU must equilibrate. 811014: x is mostly a null vector. 817036: a hidden mode for the probe's GCR.
hard 1 12284 710306 811014
hard 2 710306 817036
