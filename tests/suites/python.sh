#!/usr/bin/env bash
# The Python package: the ways to install it, and tests/python on the installed one, away from the checkout.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

top=$PWD
cd "$WORK" || exit
no_petsc4py=$(python_has petsc4py)
if [ -n "$no_petsc4py" ]; then
  skip "the Python package" "$no_petsc4py"
  exit
fi

# with PACKAGE_FOLDER COMMAND...
with() { PYTHONPATH=$WORK/$1${PYTHONPATH:+:$PYTHONPATH} "${@:2}"; }

# pytest_on RANKS ARGUMENT...: prints a result for each test and rank
pytest_on() {
  set -o pipefail
  with package on "$1" /usr/bin/python3 -u -m pytest -v --no-header --color no --tb short -p no:cacheprovider -o console_output_style=classic "${@:2}" |
    sed -uE 's/^[^ ]*test_([^ ]*::.*) PASSED.*/ok \1/; t; s/^[^ ]*test_([^ ]*::.*) (FAILED|ERROR).*/not ok \1/; t; s/^[^ ]*test_([^ ]*::.*) SKIPPED/skipped \1/; t; /./!d; s/^/    | /'
}

# pip's isolation hides a petsc4py that is found through PYTHONPATH
isolation=${PYTHONPATH:+--no-build-isolation}
check "pip installs the checkout" pip_install package ${isolation:+"$isolation"} "$top"
check_each "pytest" pytest_on 1 "$top/tests/python"
check "the functions and DOLFINx on 2 ranks" with package on 2 /usr/bin/python3 -m pytest -q -p no:cacheprovider "$top"/tests/python/test_{functions,nedelec}.py

# Debian's flavours lie side by side
other=/usr/lib/petscdir/petsc-$([ "$SCALAR" = real ] && echo complex || echo real)
no_other=$([ -d "$other/lib/python3" ] && [ -z "$isolation" ] || echo "no other petsc4py beside this one")
check_if "$no_other" "the petsc4py of another PETSc gets one message" \
  fails 1 "^ImportError: tscsp was built for .* $SCALAR scalars.* but petsc4py uses .*pip install" with package env PETSC_DIR="$other" /usr/bin/python3 -c 'import tscsp'

[ -n "$FIRST_BUILD" ] || exit 0

without_petsc4py() { PETSC_DIR=$WORK/nowhere pip_install nothing "$top"; }
check_if "$no_other" "with no petsc4py, pip says what is missing" fails 1 'Install petsc4py first' without_petsc4py

check "an editable install is refused" fails 1 'has no editable install' pip_install editable --no-build-isolation -e "$top"

# installs FOLDER ARGUMENT...: and solves with it
installs() {
  from_source pip_install "$@" && with "$1" /usr/bin/python3 -c 'import tscsp; assert abs(tscsp.solve([[2j]], [4])[0] + 2j) < 1e-8'
}

from_sdist() {
  (cd "$top/python/backend" && /usr/bin/python3 -c "import tscsp_backend; tscsp_backend.build_sdist('$WORK')") &&
    tar -tf tscsp-*.tar.gz | grep /PKG-INFO && installs "from an sdist" --no-build-isolation tscsp-*.tar.gz
}
check "pip installs an sdist, with no isolation" from_sdist

no_git=$([ -e "$top/.git" ] && git -C "$top" cat-file -e HEAD:pyproject.toml 2>/dev/null || echo "the source is not a git checkout")
check_if "$no_git" "pip installs a git URL" installs from-git ${isolation:+"$isolation"} "git+file://$top"
