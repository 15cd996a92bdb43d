#!/usr/bin/env bash
# Usage: [SUITES='library cli*'] [SUITE_TIMEOUT=seconds] tests/run.sh BUILD_DIR...
# Runs each suite of tests/suites once for each build. A suite prints "ok NAME", "not ok NAME" or "skipped NAME (why)" for each test.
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
# PETSc's own accounting finds our leaks; the leak sanitizer would report MPI's
export ASAN_OPTIONS=${ASAN_OPTIONS:-detect_leaks=0}
export DATA=${TSCSP_DATA:-$(realpath -m ../shared/data)}

suites=()
read -ra patterns <<<"${SUITES:-*}"
for pattern in "${patterns[@]}"; do
  mapfile -t matches < <(compgen -G "tests/suites/${pattern%.sh}.sh" | sort)
  [ ${#matches[@]} -gt 0 ] || die "no suite in tests/suites matches '$pattern'"
  suites+=("${matches[@]}")
done

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
limit=${SUITE_TIMEOUT:-900}

# Prints the suite's lines, and one more failure if it did not end properly
run_suite() {
  local build=$1 suite=$2 status
  (
    set -a
    # shellcheck source=/dev/null
    source "$build/flavour.env"
    WORK=$(mktemp -d -p "$scratch")
    export BUILD=$build WORK
    # In the background, so that an interrupt can be passed on to timeout's own process group
    timeout -k 10 "$limit" "$suite" </dev/null 2>&1 &
    trap 'kill $!' INT TERM
    wait $!
  ) | tee "$scratch/output"
  status=${PIPESTATUS[0]}
  [ -z "$(tail -c 1 "$scratch/output")" ] || echo
  if [ "$status" = 124 ] || [ "$status" = 137 ]; then
    echo "not ok $suite was killed, or did not end within $limit seconds"
  elif [ "$status" != 0 ]; then
    echo "not ok $suite ended with status $status"
  elif ! grep -aqE '^(ok|not ok|skipped) ' "$scratch/output"; then
    echo "not ok $suite ran no test"
  fi
}

trap 'exit 130' INT TERM
for build in "${builds[@]}"; do
  for suite in "${suites[@]}"; do
    title="$(basename "$build") $(basename "$suite" .sh)"
    start=$SECONDS
    echo "== $title"
    run_suite "$build" "$suite" | tee "$scratch/result"
    echo "== $title took $((SECONDS - start)) s"
    cat "$scratch/result" >>"$scratch/all"
    sed -n "s/^not ok /  $title: /p" "$scratch/result" >>"$scratch/failures"
  done
done

count() {
  grep -ac "^$1 " "$scratch/all"
}

if [ -s "$scratch/failures" ]; then
  echo "Failed:"
  cat "$scratch/failures"
fi
echo "$(count ok) passed, $(count 'not ok') failed, $(count skipped) skipped"
[ "$(count 'not ok')" = 0 ]
