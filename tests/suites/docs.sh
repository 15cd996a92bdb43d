#!/usr/bin/env bash
# Runs the commands that README.md and docs/*.md show.
#
# A fenced block marked ```sh is run. A block marked anything else is not: use ```console for apt, `make deps`,
# `make test`, benchmarks, clusters and placeholders, and ```text for output. A ```python block that starts with an
# import is a whole program, and is run by `python`.
# The sh blocks of one page run in order in one shell, which stops at the first command that fails. The shell starts
# at the top of a fresh copy of the checkout, with an empty HOME and no PETSC_DIR, as a new reader's would. So the
# pages run once, with the flavour that pkg-config finds, and a command for another PETSc names it.
# shellcheck source=tests/lib.sh
source tests/lib.sh

sh_blocks() {
  awk '/^ *```/ {if (program) print "END"; kind = kind ? "" : $1; program = lines = 0; next}
    kind == "```python" && !lines++ && $1 == "import" {program = 1; print "python <<\\END"}
    kind == "```sh" || program' "$1"
}

# The copy keeps its time stamps and brings the objects, which saves compiling the library again for every page
follow() {
  local home=$WORK/${1//\//-}
  mkdir -p "$home/tscsp/build"
  find . -mindepth 1 -maxdepth 1 ! -name build ! -name .git -exec cp -a -t "$home/tscsp" {} +
  (cd "${BUILD%/*}" && cp -a --parents -t "$home/tscsp/build" ./*/found ./*/obj)
  sh_blocks "$1" >"$home/commands.sh"
  (cd "$home/tscsp" && env -i PATH="$PATH" HOME="$home" XDG_CACHE_HOME="$XDG_CACHE_HOME" XDG_CONFIG_HOME="$XDG_CONFIG_HOME" \
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=$((cores < 2)) bash -c 'source config/mpi-env.sh && exec bash -ex -o pipefail ../commands.sh' </dev/null)
}

default=$(env -u PKG_CONFIG_PATH pkg-config --variable=prefix petsc 2>/dev/null)
for page in README.md docs/*.md; do
  if [ ! -f "$page" ] || [ -z "$(sh_blocks "$page")" ]; then continue; fi
  if [ "$default" -ef "$PETSC_HOME" ] && [ -z "$SANITIZE" ]; then
    check "commands of $page" follow "$page"
  else
    skip "commands of $page" "they run once, with the default PETSc"
  fi
done
