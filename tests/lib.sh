# shellcheck shell=bash
# Sourced by every suite. tests/run.sh exports BUILD, WORK, DATA and the variables of the build's flavour.env.
# FIRST_BUILD is set for only one of the builds of a run, SHARED_WORK is a folder of all its suites, and LANE lists this suite's cores.
: "${WORK:?run the suites through tests/run.sh}"

# Shows its input so that none of its lines counts as a result
quote() {
  awk '{print "    | " $0}'
}

# stop_when_idle LOG GROUP: ends that process group once TEST_TIMEOUT seconds have added no result to the log
stop_when_idle() {
  local limit=${TEST_TIMEOUT:-300} before results=0
  while sleep "$limit"; do
    before=$results results=$(grep -acE '^(ok|not ok|skipped) ' "$1")
    [ "$results" = "$before" ] || continue
    echo "Stopped, since a test did not end within $limit seconds. TEST_TIMEOUT sets that limit." >>"$1"
    kill -TERM -- "-$2" && sleep 10 && kill -KILL -- "-$2"
  done
}

# limited LOG COMMAND...: runs the command in a subshell, with its output in the log. The limit on its time starts anew with each result
# that it prints, so it is one on each test, however many a program has.
limited() (
  : >"$1"
  set -m
  "${@:2}" </dev/null >>"$1" 2>&1 &
  job=$!
  stop_when_idle "$1" "$job" &
  watch=$!
  set +m
  trap 'kill -- "-$watch"' EXIT
  trap 'kill -- "-$job"; exit 130' INT TERM
  wait "$job"
) 2>/dev/null

# check NAME COMMAND...: passes if the command exits 0. Its output is shown only if it does not.
check() {
  local log=$WORK.check
  if limited "$log" "${@:2}"; then
    echo "ok $1"
  else
    echo "not ok $1"
    tail -n 60 "$log" | quote
  fi
}

# check_each NAME COMMAND...: for a command that prints the results of its tests itself
check_each() {
  local log=$WORK.check status=0
  limited "$log" "${@:2}" || status=$?
  awk 1 "$log"
  [ $status = 0 ] || echo "not ok $1 ended with status $status"
}

# skip NAME WHY
skip() {
  echo "skipped $1 ($2)"
}

# check_if WHY_NOT NAME command...: skips when there is a reason to
check_if() {
  if [ -n "$1" ]; then skip "$2" "$1"; else check "${@:2}"; fi
}

# The cores of this suite's lane
cores=$(env -u OMP_NUM_THREADS nproc)

# on RANKS COMMAND...: runs under this PETSc's mpiexec. One rank needs none.
on() {
  local ranks=$1 launcher=()
  shift
  [ "$ranks" = 1 ] || read -ra launcher <<<"$MPIEXEC -n $ranks"
  if [ -n "${RANKS_SHARE_CORES:-}" ] && [ "$cores" = 2 ] && [ "$ranks" -gt 2 ]; then
    # The first rank does most of the work on small matrices, so it gets a core to itself
    read -ra launcher <<<"$MPIEXEC -n 1 taskset -c ${LANE%,*} env OMPI_MCA_mpi_yield_when_idle=0"
    launcher+=("$@" : -n $((ranks - 1)) taskset -c "${LANE#*,}")
  fi
  # A waiting rank gives up its core where there are too few. Elsewhere that would only slow MUMPS down.
  OMPI_MCA_mpi_yield_when_idle=$((ranks > cores)) "${launcher[@]}" "$@" </dev/null
}

# in_stage RANKS: whether a long run on so many ranks is due now
in_stage() {
  if [ "$1" = 1 ]; then [ "$STAGE" = serial ]; else [ "$STAGE" = parallel ]; fi
}

# python_has MODULE: prints the reason if Debian's Python cannot use that module with this build
python_has() {
  if [ -n "$SANITIZE" ]; then
    echo "Python is not built with the sanitizers"
  elif [ ! -d "$PETSC_HOME/lib/python3/dist-packages/$1" ] && [ ! -d "$PETSC_HOME/lib/$1" ]; then
    echo "no $1 for this PETSc"
  fi
}
# Where PETSc's own configure has put its petsc4py
[ ! -d "${PETSC_HOME:-}/lib/petsc4py" ] || export PYTHONPATH=$PETSC_HOME/lib${PYTHONPATH:+:$PYTHONPATH}

export PYTHON=/usr/bin/python3

# pip_install FOLDER ARGUMENT...: installs the Python package for this build's PETSc, with no network
pip_install() {
  env -u MAKEFLAGS -u MFLAGS -u MAKELEVEL "$PYTHON" -m pip install -q --no-index --no-cache-dir --no-compile --root-user-action ignore --target "$@"
}
