# shellcheck shell=bash
# Shared by the suites of the command, its reader and the installation.
# shellcheck source=tests/lib.sh
source tests/lib.sh
export FIXTURES=$PWD/tests/cli/fixtures

# first_build NAME: true for only one of the builds of a test run, whose scratch folders lie side by side
first_build() {
  mkdir "$WORK/../once-$1" 2>/dev/null
}

# fails STATUS PATTERN COMMAND...: the command exits with STATUS, and exactly one line of its standard error matches
fails() {
  local expected=$1 pattern=$2 status=0
  shift 2
  "$@" 2>"$WORK/stderr" || status=$?
  cat "$WORK/stderr"
  echo "exit status $status; wanted $expected and: $pattern"
  [ "$status" = "$expected" ] && [ "$(grep -cE -- "$pattern" "$WORK/stderr")" = 1 ]
}

# market FILE BANNER LINE...: writes a Matrix Market file
market() {
  local file=$1 banner=$2
  shift 2
  printf '%s\n' "%%MatrixMarket matrix $banner" "$@" >"$file"
}
