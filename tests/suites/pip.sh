#!/usr/bin/env bash
# The other ways to install the Python package, and those that are refused. Only one build of a test run compiles the source again.
# shellcheck source=tests/python/lib.sh
source tests/python/lib.sh

if [ -z "$FIRST_BUILD" ]; then
  skip "the ways to install the Python package" "they are tested with the first build"
  exit
fi

without_petsc4py() { PETSC_DIR=$WORK/nowhere pip_install nothing "$top"; }
check_if "$no_other" "with no petsc4py, pip says what is missing" fails 1 'Install petsc4py first' without_petsc4py

check "an editable install is refused" fails 1 'has no editable install' pip_install editable --no-build-isolation -e "$top"

# installs FOLDER ARGUMENT...: and solves with it
installs() {
  from_source pip_install "$@" && with "$1" "$PYTHON" -c 'import tscsp; assert abs(tscsp.solve([[2j]], [4])[0] + 2j) < 1e-8'
}

from_sdist() {
  (cd "$top/python/backend" && "$PYTHON" -c "import tscsp_backend; tscsp_backend.build_sdist('$WORK')") &&
    installs "from an sdist" --no-build-isolation tscsp-*.tar.gz
}
check "pip installs an sdist, with no isolation" from_sdist

# A field that is not marked as dynamic must be the same in every wheel
metadata() {
  tar -xOf tscsp-*.tar.gz --wildcards '*/PKG-INFO' >PKG-INFO && [ "$(head -n 1 PKG-INFO)" = 'Metadata-Version: 2.2' ] &&
    diff PKG-INFO "from an sdist"/tscsp-*.dist-info/METADATA
}
check "the sdist has metadata of version 2.2, and its wheel the same" metadata

no_git=$([ -e "$top/.git" ] && git -C "$top" cat-file -e HEAD:pyproject.toml 2>/dev/null || echo "the source is not a git checkout")
check_if "$no_git" "pip installs a git URL" installs from-git ${isolation:+"$isolation"} "git+file://$top"
