#!/usr/bin/env bash
# The C programs of tests/library, under PETSc's memory checks. TOPICS='paper errors' and RANKS='1 2' select some of them.
# shellcheck source=tests/lib.sh
source tests/lib.sh

ranks_of() {
  case $1 in
    edges | matrices | paper | sweeps) echo 1 2 ;;
    interface | parameters) echo 1 3 ;;
    *) echo 1 2 3 ;;
  esac
}

# Whatever a program prints beside its results is a leak, a crash or a stray message
run() {
  local topic=$1 ranks=$2 log=$WORK/$1-$2
  RUN_TIMEOUT=${RUN_TIMEOUT:-300} on "$ranks" "$BUILD/tests/$topic" -malloc_debug -malloc_dump >"$log" 2>&1
  awk -v status=$? -v label="$topic on $ranks:" '
    /^running /              { running = substr($0, 9); next }
    /^finished with /        { finished = 1; next }
    /^(ok|not ok|skipped) /  { running = ""; sub(/^(ok|not ok|skipped) /, "&" label " "); print; next }
    /^# /                    { print "    | " substr($0, 3); next }
    ++strays <= 40           { stray = stray "    | " $0 "\n" }
    END {
      if (running) print "not ok " label " " running " (did not end)"
      print (finished && !status && !strays ? "ok " : "not ok ") label " ends with no leak and no stray output" (status ? " (status " status ")" : "")
      printf "%s", stray
    }' "$log"
}

for topic in ${TOPICS:-$(basename -s .c tests/library/*.c)}; do
  for ranks in ${RANKS:-$(ranks_of "$topic")}; do
    run "$topic" "$ranks"
  done
done
