#!/usr/bin/env bash
# The checks that need no PETSc: the manifest, the format of the C sources, and the linters of the shell and Python scripts.
set -euo pipefail

files() {
  find .ci bench config examples include models python src tests -type f -name "$1" -print0
}

if [ -e .git ] && ! git ls-files | diff config/manifest.txt -; then
  echo "The list of the files to distribute is out of date. Run: git ls-files >config/manifest.txt" >&2
  exit 1
fi
files '*.[ch]' | xargs -0 clang-format --dry-run --Werror
files '*.sh' | xargs -0 shellcheck -x .ci/run
files '*.py' | xargs -0 -r flake8 --max-line-length 120
find bench examples -name '*.py' -print0 | xargs -0 -r mypy --cache-dir=/dev/null python/tscsp python/backend
# On its own, since the benchmark has a run.py too
mypy --cache-dir=/dev/null tests/random/*.py tests/stock/*.py models/reference.py
