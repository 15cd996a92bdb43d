#!/usr/bin/env bash
# Usage: [ENVS_DIR=folder] tests/conda/run.sh [NAME...]
# Tests in new conda-forge environments, with MPICH and the newest PETSc that each can have. Each name is a function below.
# It prints a line for each test, as a suite does, and tests/total.sh counts them.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
unset MAKEFLAGS MFLAGS MAKELEVEL PETSC_DIR PETSC_ARCH PREFIX PYTHONPATH PKG_CONFIG_PATH
environments=$(realpath -m "${ENVS_DIR:-build/conda}")
WORK=$(mktemp -d)/work
trap 'rm -rf "${WORK%/*}"' EXIT
mkdir -p "$WORK" "$environments"
# shellcheck source=config/mpi-env.sh
source config/mpi-env.sh
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

if ! command -v micromamba >/dev/null; then
  skip "conda" "no micromamba"
  exit
fi

# step NAME COMMAND...: a check that may download or compile for long
step() { TEST_TIMEOUT=1800 check "$name: $1" "${@:2}"; }
mamba() { micromamba "$1" --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "${@:2}"; }
inside() { micromamba run --prefix "$prefix" "$@"; }

# create ARGUMENT...: the environment of this name. It fails if there is none.
create() {
  rm -rf "$prefix"
  step "the environment is created" mamba create "$@"
  compgen -G "$prefix/conda-meta/*.json" | grep -oE '/(petsc|mpich|hypre|python|fenics-dolfinx|simpeg|rattler-build)-[0-9.]+' | tr -d / | paste -sd ' ' | quote
}

# suites GOAL SUITES: builds that goal, and runs them
suites() {
  local make=(inside make --no-print-directory -f config/build.mk)
  step "make $1" "${make[@]}" -j"$cores" WERROR=1 "$1"
  SUITES=$2 inside tests/run.sh "$("${make[@]}" print-build)" 2>&1 | sed -uE "s/^(ok|not ok|skipped|==) /&$name: /"
  [ "${PIPESTATUS[0]}" -le 1 ] || echo "not ok $name: the suites did not run"
}

applications=(fenics-dolfinx simpeg pymatsolver matplotlib-base pytest)

quick() {
  create --file config/conda/complex.yml "${applications[@]}" && suites all python
}

# installs COMMAND...: which has to find PETSc and libarchive through conda's pkg-config
installs() {
  rm -rf "$WORK/prefix" && inside "$@" && "$WORK/prefix/bin/tscsp" -version | tee "$WORK/shown" && [ "$(grep -c '^  with ' "$WORK/shown")" = 6 ]
}

complex() {
  create --file config/conda/complex.yml "${applications[@]}" cmake || return
  step "make check" inside make check
  step "make install with a PREFIX" installs make install PREFIX="$WORK/prefix"
  step "make install with a PREFIX in the environment" installs env PREFIX="$WORK/prefix" make install
  suites test-programs 'library command fortran install pip python'
}

real() {
  create --file config/conda/real.yml "${applications[@]}" && suites all python
}

# petsc4py and DOLFINx come to conda-forge later than PETSc, and hold it back
newest() {
  grep -v petsc4py config/conda/real.yml >"$WORK/newest.yml"
  create --file "$WORK/newest.yml" cmake || return
  step "make check" inside make check
  suites test-programs 'library command fortran install'
}

# python_shows PATTERN CODE: once pip has installed the checkout, with no index
python_shows() {
  inside pip install --quiet --no-index . && (cd "$WORK" && inside python -c "import tscsp; tscsp.show_config(); $2") | tee "$WORK/shown" && grep -qE "$1" "$WORK/shown"
}
# after PACKAGE COMMAND...
after() { mamba install "$1" && "${@:2}"; }

# A user who has PETSc and an old Python, and installs the rest when told to
bare() {
  create 'petsc=*=complex*' petsc4py mpich python=3.10 pip scipy make pkg-config || return
  step "pip names the missing compiler" fails 1 "does not work.*c-compiler" inside pip install --no-index .
  step "with that, pip installs it with real MUMPS" after c-compiler python_shows '^  with real MUMPS' ''
  step "and hypre is said to be missing" grep '^  without hypre .*conda install' "$WORK/shown"
  step "make names the missing zlib" fails 2 'needs zlib' inside make
  step "with that, make check passes" after zlib inside make check
  step "hypre is found once it is there" after hypre python_shows '^  with hypre' \
    'import scipy.sparse as sp; tscsp.solve(sp.diags([-1, 2 + 1j, -1], [-1, 0, 1], (999, 999)), [1] * 999, options="-splitting_pc_type pairamg")'
}

# The package goes to a new environment outside the checkout, whose path has a link in it
recipe() {
  local output=$environments/packages version scalar
  create rattler-build || return
  rm -rf "$output"
  step "it builds, and passes its tests" inside rattler-build build --recipe config/conda/recipe --channel conda-forge --output-dir "$output"
  version=$(sed -n 's/^  version: \([0-9.]*\)$/\1/p' config/conda/recipe/recipe.yaml)
  mkdir "$WORK/folder" && ln -s folder "$WORK/link"
  for scalar in complex real; do
    prefix=$WORK/link/$scalar
    create --channel "$output" "tscsp=*=$scalar*" c-compiler fortran-compiler cmake make pkg-config scipy pytest || continue
    step "the $scalar package works" inside config/conda/recipe/test.sh "$version" "$scalar"
    step "the $scalar package passes tests/python" inside python -B -m pytest -q -p no:cacheprovider tests/python
  done
}

[ $# -gt 0 ] || set -- complex real newest bare recipe
for name; do
  prefix=$environments/$name
  case $name in
    quick | complex | real | newest | bare | recipe) "$name" ;;
    *) echo "not ok there is no environment $name" ;;
  esac
done
