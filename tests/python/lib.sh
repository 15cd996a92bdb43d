# shellcheck shell=bash disable=SC2034 # the suites use the variables
# Shared by the suites of the Python package. It ends a suite whose PETSc has no petsc4py.
# shellcheck source=tests/cli/lib.sh
source tests/cli/lib.sh

top=$PWD
cd "$WORK" || exit
no_petsc4py=$(python_has petsc4py)
# A conda environment has a Python of its own
if compgen -G "$PETSC_HOME/lib/python3*/site-packages/petsc4py" >/dev/null && [ -z "$SANITIZE" ]; then PYTHON=$PETSC_HOME/bin/python no_petsc4py=; fi
if [ -n "$no_petsc4py" ]; then
  skip "the Python package" "$no_petsc4py"
  exit
fi

# pip's isolation hides a petsc4py that is found through PYTHONPATH
isolation=${PYTHONPATH:+--no-build-isolation}

# Debian's flavours lie side by side
other=/usr/lib/petscdir/petsc-$([ "$SCALAR" = real ] && echo complex || echo real)
no_other=$([[ $PETSC_HOME = /usr/lib/petscdir/* && -d $other/lib/python3 && -z $isolation ]] || echo "no other petsc4py beside this one")

# with PACKAGE_FOLDER COMMAND...
with() { PYTHONPATH=$WORK/$1${PYTHONPATH:+:$PYTHONPATH} "${@:2}"; }
