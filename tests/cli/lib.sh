# shellcheck shell=bash
# Shared by the suites of the command, its reader and the installation.
# shellcheck source=tests/lib.sh
source tests/lib.sh
export FIXTURES=$PWD/tests/cli/fixtures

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

# from_source COMMAND...: for one more build of the whole library. Where there is ccache, only the first of a run takes long.
from_source() {
  OPTIMIZE=-O0 PATH=/usr/lib/ccache:$PATH CCACHE_DIR=$SHARED_WORK/ccache CCACHE_DEPEND=1 CCACHE_INODECACHE=1 \
    CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime "$@"
}

# adopt_objects FOLDER: gives another build folder the objects of this one, so that make compiles only what differs
adopt_objects() {
  mkdir -p "$1" && cp -a "$BUILD"/{obj,found} "$1" && find "$1/obj" -name '*.d' -exec sed -i -E "s|[^ ]*/$FLAVOUR/|$1/|g" {} +
}
