#!/usr/bin/env bash
# Usage: test.sh VERSION SCALAR. Tests the package that is installed in the active environment, with the programs of the current folder.
set -euxo pipefail
# shellcheck source=config/mpi-env.sh
source config/mpi-env.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tscsp -version | tee "$work/version"
grep "^tscsp $1 .* $2 scalars" "$work/version"
[ "$(grep -c '^  with ' "$work/version")" = 6 ]
mpiexec -n 2 tscsp -problem eddy -m 64 -splitting_pc_type pairamg

# The files that hold paths must hold this environment's
options_file=$(pkg-config --variable options_file tscsp)
[ "$(cat "$options_file")" = "-dll_append $CONDA_PREFIX/lib/libtscsp.so" ]
read -ra flags <<<"$(pkg-config --cflags --libs petsc)"
mpicc tests/cli/consumer/consumer.c "${flags[@]}" -o "$work/plain"
"$work/plain" -options_file "$options_file" -pc_type tscsp

cmake -S tests/cli/consumer -B "$work/cmake" -DCMAKE_PREFIX_PATH="$CONDA_PREFIX" -DCMAKE_Fortran_COMPILER=mpifort
cmake --build "$work/cmake"
"$work/cmake/consumer" -pc_type tscsp
"$work/cmake/by-pkg-config" -pc_type tscsp
"$work/cmake/in-fortran"

python -c 'import tscsp; tscsp.show_config(); assert abs(tscsp.solve([[2j]], [4])[0] + 2j) < 1e-8' | grep -xF "PETSc is in $CONDA_PREFIX"
