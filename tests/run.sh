#!/usr/bin/env bash
# Usage: [SUITES='library c*'] [TEST_TIMEOUT=seconds] tests/run.sh BUILD_DIR...
# Runs each suite of tests/suites once for each build. A suite prints "ok NAME", "not ok NAME" or "skipped NAME (why)" for each test.
# Several suites run at a time, each on cores of its own, and a suite's lines are shown when it ends. Those that have long runs on several
# ranks run once more at the end, with STAGE=parallel, and make these runs then.
set -uo pipefail

die() {
  echo "$0: $1" >&2
  exit 2
}

[ $# -gt 0 ] || die "name at least one build folder, or run make test"
builds=()
for build in "$@"; do
  [ -f "$build/flavour.env" ] || die "$build is not a build folder: it has no flavour.env"
  builds+=("$(realpath "$build")")
done
[ -z "${TSCSP_DATA:-}" ] || TSCSP_DATA=$(realpath -m "$TSCSP_DATA")

cd "$(dirname "$0")/.." || exit
# shellcheck source=config/mpi-env.sh
source config/mpi-env.sh
export OMPI_MCA_hwloc_base_binding_policy=none
# Else mpiexec sleeps for a second or two after a program that is meant to fail
export OMPI_MCA_odls_base_sigkill_timeout=0
# PETSc's own accounting finds our leaks; the leak sanitizer would report MPI's
export ASAN_OPTIONS=${ASAN_OPTIONS:-detect_leaks=0}
export DATA=${TSCSP_DATA:-$(realpath -m ../shared/data)}
export PYTHONDONTWRITEBYTECODE=1
export XDG_CACHE_HOME=${builds[0]%/*}/cache XDG_CONFIG_HOME=$PWD/tests/config # for the forms that DOLFINx compiles

suites=()
# The long ones go first, so that the lanes end together
read -ra patterns <<<"${SUITES:-install accuracy docs library *}"
for pattern in "${patterns[@]}"; do
  mapfile -t matches < <(compgen -G "tests/suites/${pattern%.sh}.sh" | sort)
  [ ${#matches[@]} -gt 0 ] || die "no suite in tests/suites matches '$pattern'"
  for suite in "${matches[@]}"; do [[ " ${suites[*]} " = *" $suite "* ]] || suites+=("$suite"); done
done

# Open MPI's ranks can share a core, since a waiting one gives way. Those of another MPI may spin, and need a core each.
# shellcheck source=/dev/null
if (source "${builds[0]}/flavour.env" && ${MPIEXEC%% *} --version 2>&1 | grep -qE 'Open ?(MPI|RTE)'); then export RANKS_SHARE_CORES=1; fi
mapfile -t cores < <(awk '$1 == "Cpus_allowed_list:" {for (k = split($2, spans, ","); k; k--) {n = split(spans[k], ends, "-"); for (c = ends[1]; c <= ends[n]; c++) print c}}' /proc/self/status)

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export SHARED_WORK=$scratch

# These ask in_stage of tests/lib.sh which of their runs are due
has_stages() {
  [[ $1 = */accuracy.sh || $1 = */library.sh || $1 = */random.sh ]]
}

# run_suite BUILD SUITE CORES WORK: prints the suite's lines, and one more failure if it did not end properly
run_suite() {
  local status
  (
    set -a
    # shellcheck source=/dev/null
    source "$1/flavour.env"
    FIRST_BUILD=$([ "$1" != "${builds[0]}" ] || echo 1)
    export BUILD=$1 LANE=$3 WORK=$4 FIRST_BUILD
    exec taskset -c "$3" "$2" </dev/null >"$4.output" 2>&1
  )
  status=$?
  awk 1 "$4.output" # which ends the last line
  if [ "$status" != 0 ]; then
    echo "not ok $2 ended with status $status"
  elif { [ "$STAGE" = parallel ] || ! has_stages "$2"; } && ! grep -aqE '^(ok|not ok|skipped) ' "${4%-*}"-*.output; then
    echo "not ok $2 ran no test"
  fi
}

# Whichever lane makes a suite's folder first takes the suite
run_lane() {
  local suite k work title start
  for suite in "${suites[@]}"; do
    [ "$STAGE" = serial ] || has_stages "$suite" || continue
    for k in "${!builds[@]}"; do
      work=$scratch/$(basename "$suite" .sh)-$k-$STAGE title="$(basename "${builds[k]}") $(basename "$suite" .sh)" start=$SECONDS
      [ "$STAGE" = serial ] || title+=" in parallel"
      mkdir "$work" 2>/dev/null || continue
      echo "== $title has started"
      run_suite "${builds[k]}" "$suite" "$1" "$work" >"$work.result"
      sed -n "s/^not ok /  $title: /p" "$work.result" >"$work.failures"
      { echo "== $title took $((SECONDS - start)) s" && cat "$work.result"; } | flock "$scratch" cat
    done
  done
}

# run_stage NAME CORES_A_LANE. Each lane is a process group, which an interrupt ends as a whole.
run_stage() {
  local lanes=$((${#cores[@]} < $2 ? 1 : ${#cores[@]} / $2)) lane
  export STAGE=$1
  groups=()
  set -m
  for ((lane = 0; lane < lanes; lane++)); do
    run_lane "$(printf '%s\n' "${cores[@]}" | awk -v lane=$lane -v lanes=$lanes 'NR % lanes == lane' | paste -sd ,)" </dev/null &
    groups+=("-$!")
  done
  set +m
  wait
}

trap 'kill -- "${groups[@]}" 2>/dev/null; exit 130' INT TERM
if [ -n "${RANKS_SHARE_CORES:-}" ]; then run_stage serial 1; else run_stage serial 2; fi
run_stage parallel 3

count() {
  cat "$scratch"/*.result | grep -ac "^$1 "
}

if [ "$(count 'not ok')" != 0 ]; then
  echo "Failed:"
  cat "$scratch"/*.failures
fi
echo "$(count ok) passed, $(count 'not ok') failed, $(count skipped) skipped"
[ "$(count 'not ok')" = 0 ]
