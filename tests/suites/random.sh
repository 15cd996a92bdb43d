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

# Saddle points whose blocks lie 20 decades apart, so that LU needs its equilibration
for ranks in 1 2; do
  if in_stage $ranks; then check_each "badly scaled saddle points on $ranks" on $ranks tests/random/run.py single 12284 710306 --results; fi
done
