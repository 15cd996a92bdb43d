#!/usr/bin/env bash
# Builds that lack a package: what make, pip, the command and a solve say of it. They compile only the files that differ, in a copy of the source.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

if [ "$SCALAR$INDEX" != complex32 ] || [ -n "$SANITIZE" ] || ! "$BUILD/bin/tscsp" -version | awk '/^  without/ {exit 1}'; then
  skip "builds that lack a package" "they are made of a complex build that has all"
  exit
fi
mkdir "$WORK/source" && tar -c --files-from config/manifest.txt --format posix | tar -x -C "$WORK/source" && cd "$WORK" || exit
unset MAKEFLAGS MFLAGS MAKELEVEL
export OPTIMIZE=-O0

no_petsc4py=$(python_has petsc4py)
notice='^-pc_type tscsp: the plugin was built without'
cures='so .*To get it, .*conda install .*apt install .*your own PETSc'

# built_without SWITCH NAME: make and make install say so, and the installed command lists it
built_without() {
  local make=(make -s -C source "$1=no") said="without $2 \\($1=no was given\\), $cures"
  adopt_objects "$("${make[@]}" -f config/build.mk print-build)" && fails 0 "^tscsp is built $said" "${make[@]}" &&
    fails 0 "^tscsp is built $said" "${make[@]}" install PREFIX="$WORK/prefix" &&
    prefix/bin/tscsp -version | tee version && grep -qE "^  $said" version && [ "$(grep -c '^  with ' version)" = 5 ]
}

# tells NAME RANKS ARGUMENT...: the command converges, and says one line. stays_silent RANKS ARGUMENT... says none.
tells() { fails 0 . on "$2" prefix/bin/tscsp "${@:3}" && grep -E "$notice $1 .*$cures" stderr; }
stays_silent() { on "$1" prefix/bin/tscsp "${@:2}" 2>stderr && ! grep . stderr; }

small=(-problem eddy -m 32 -pc_splitting_factor_limit 4000)
large=(-problem eddy -m 128)
wave=(-problem helmholtz -m 20 -dim 3)

check "without real MUMPS: the build says so" built_without REAL_MUMPS 'real MUMPS'
check "without real MUMPS: a subsystem that is factored on two ranks says so" tells 'real MUMPS' 2 "${small[@]}"
check "without real MUMPS: on one rank it has CHOLMOD, and is silent" stays_silent 1 "${small[@]}"
real_wave() {
  PYTHONPATH=source/models "$PYTHON" -c 'import systems, scipy.io; scipy.io.mmwrite("real.mtx", systems.maxwell_impedance(m=12)[0].real)' && tells 'real MUMPS' 1 -A real.mtx
}
check_if "$no_petsc4py" "without real MUMPS: a real indefinite matrix says so" real_wave
check "without real MUMPS: a complex wave is silent" stays_silent 2 "${wave[@]}"

check "without complex MUMPS: the build says so" built_without COMPLEX_MUMPS 'complex MUMPS'
check "without complex MUMPS: a wave says so" tells 'complex MUMPS' 2 "${wave[@]}" -ksp_max_it 20
check "without complex MUMPS: multigrid is silent" stays_silent 1 "${large[@]}"

check "without single-precision MUMPS: the build says so" built_without SINGLE_MUMPS 'single-precision MUMPS'
check "without single-precision MUMPS: a large factor says so" tells 'single-precision MUMPS' 1 -problem helmholtz -m 32 -dim 3 -ksp_max_it 20
check "without single-precision MUMPS: a small one is silent" stays_silent 1 "${wave[@]}"

check "without hypre: the build says so" built_without HYPRE hypre
check "without hypre: multigrid says so" tells hypre 2 "${large[@]}"
check "without hypre: a small system is silent" stays_silent 1 "${small[@]}"
check "without hypre: a wave is silent" stays_silent 1 "${wave[@]}"
check "without hypre: a named solver is silent" stays_silent 1 "${large[@]}" -splitting_pc_type gamg

# script gives pip a terminal. It runs $SHELL, and no other shell than bash knows the function.
export -f pip_install
pip_tells() { HYPRE=no SHELL=$BASH script -qec 'pip_install package ./source' /dev/null | grep -E "^tscsp is built without hypre .*$cures"; }
check_if "$no_petsc4py" "without hypre: pip tells the terminal" pip_tells

in_python() { PYTHONPATH=package:source/models "$PYTHON" -c "import systems, tscsp; $1"; }
shows() { in_python 'tscsp.show_config()' | grep -E "^  without hypre .*$cures"; }
check_if "$no_petsc4py" "without hypre: show_config() says so" shows
check_if "$no_petsc4py" "without hypre: two small solves with a gradient say so once" fails 0 "$notice hypre .*no AMS" in_python \
  'A, b, hints = systems.csem(m=8); [tscsp.solve(A, b, gradient=hints["gradient"], coordinates=hints["coordinates"]) for _ in "12"]'
check_if "$no_petsc4py" "without hypre: edge elements with no gradient say so" fails 0 "$notice hypre .*no AMS" in_python \
  'A, b, _ = systems.csem(m=14, gradient=0); tscsp.solve(A, b)'
