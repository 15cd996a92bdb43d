# shellcheck shell=bash
# Sourced by every suite. tests/run.sh exports BUILD, WORK, DATA and the variables of the build's flavour.env.
: "${BUILD:?run the suites through tests/run.sh}" "${WORK:?}"

# Shows its input so that none of its lines counts as a result
quote() {
  awk '{print "    | " $0}'
}

# check NAME COMMAND...: passes if the command, which runs in a subshell, exits 0. Its output is shown only if it does not.
check() {
  local name=$1 output
  shift
  output=$(mktemp -p "$WORK")
  if ("$@") >"$output" 2>&1; then
    echo "ok $name"
  else
    echo "not ok $name"
    tail -n 60 "$output" | quote
  fi
  rm -f "$output"
}

# skip NAME WHY
skip() {
  echo "skipped $1 ($2)"
}

# check_if WHY_NOT NAME command...: skips when there is a reason to
check_if() {
  if [ -n "$1" ]; then skip "$2" "$1"; else check "${@:2}"; fi
}

# on RANKS COMMAND...: runs under this PETSc's mpiexec, for at most RUN_TIMEOUT seconds
on() {
  local ranks=$1 launcher
  shift
  read -ra launcher <<<"$MPIEXEC"
  # A waiting rank gives up its core where there are too few. Elsewhere that would only slow MUMPS down.
  OMPI_MCA_mpi_yield_when_idle=$((ranks > $(env -u OMP_NUM_THREADS nproc))) timeout --foreground -k 10 "${RUN_TIMEOUT:-120}" "${launcher[@]}" -n "$ranks" "$@" </dev/null
}
