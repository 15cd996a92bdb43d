#!/usr/bin/env bash
# Usage: [RANKS=n] tests/random/in-build.sh BUILD_DIR ARGUMENT...
# Runs run.py with these arguments, with the PETSc and the plugin of that build.
set -euo pipefail

root=$(realpath "$(dirname "$0")/../..")
build=$(realpath "${1:?name a build folder}")
# shellcheck source=config/mpi-env.sh
source "$root/config/mpi-env.sh"
set -a
# shellcheck source=/dev/null
source "$build/flavour.env"
set +a
export OMPI_MCA_hwloc_base_binding_policy=none PYTHONDONTWRITEBYTECODE=1
# Debian has petsc4py in the first of PETSc's folders, and PETSc's own configure puts it in the second
export PYTHONPATH=$root/models:$PETSC_HOME/lib/python3/dist-packages:$PETSC_HOME/lib${PYTHONPATH:+:$PYTHONPATH}
export PETSC_OPTIONS="-options_file $build/share/tscsp/petsc-plugin.conf ${PETSC_OPTIONS:-}"

launcher=()
[ "${RANKS:-1}" = 1 ] || read -ra launcher <<<"$MPIEXEC -n $RANKS"
exec "${launcher[@]}" "$root/tests/random/run.py" "${@:2}" </dev/null
