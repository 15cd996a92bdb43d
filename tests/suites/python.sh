#!/usr/bin/env bash
# tests/python on the package as pip installs it, away from the checkout.
# shellcheck source=tests/python/lib.sh
source tests/python/lib.sh

# pytest_on RANKS ARGUMENT...: prints a result for each test and rank
pytest_on() {
  set -o pipefail
  with package on "$1" "$PYTHON" -u -m pytest -v --no-header --color no --tb short -p no:cacheprovider -o console_output_style=classic "${@:2}" |
    sed -uE 's/^[^ ]*test_([^ ]*::.*) PASSED.*/ok \1/; t; s/^[^ ]*test_([^ ]*::.*) (FAILED|ERROR).*/not ok \1/; t; s/^[^ ]*test_([^ ]*::.*) SKIPPED/skipped \1/; t; /./!d; s/^/    | /'
}

check "pip installs the checkout" pip_install package ${isolation:+"$isolation"} "$top"
check_each "pytest" pytest_on 1 "$top/tests/python"
check "the functions and DOLFINx on 2 ranks" with package on 2 "$PYTHON" -m pytest -q -p no:cacheprovider "$top"/tests/python/test_{functions,nedelec}.py

check_if "$no_other" "the petsc4py of another PETSc gets one message" \
  fails 1 "^ImportError: tscsp was built for .* $SCALAR scalars.* but petsc4py uses .*pip install" with package env PETSC_DIR="$other" "$PYTHON" -c 'import tscsp'
