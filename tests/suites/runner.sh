#!/usr/bin/env bash
# The test runner itself: a hang or a crash is a failure, and costs no other test its result.
# shellcheck source=tests/lib.sh
source tests/lib.sh

if [ -z "$FIRST_BUILD" ]; then
  skip "the test runner" "it is tested with the first build"
  exit
fi

# With a process of its own, which is to end too
hangs() {
  sleep infinity &
  echo $! >"$1"
  wait
}

stops_a_hang() {
  local child=$WORK/child inner=$WORK/inner
  { WORK=$inner TEST_TIMEOUT=1 check hang hangs "$child" && WORK=$inner check next true; } >"$WORK/lines"
  quote <"$WORK/lines"
  [ "$(grep -cE '^not ok hang$|did not end within 1 s|^ok next$' "$WORK/lines")" = 3 ] && tail --pid "$(cat "$child")" -s 0.1 -f /dev/null
}
check "a test that hangs is stopped, and the next one runs" stops_a_hang

# Stands in for the library's test program. A topic's name says how it ends.
mkdir "$WORK/tests"
cat >"$WORK/tests/library" <<'END'
#!/bin/sh
for topic in $(echo "$2" | tr , ' '); do
  printf 'topic %s\nrunning first\n' "$topic"
  [ "$topic" != crashes ] || exit 139
  [ "$topic" != talks ] || echo "a stray line"
  printf 'ok first\nfinished with 0 failures\n'
done
[ "$topic" != leaks ] || echo "[ 0] 16 bytes"
END
chmod +x "$WORK/tests/library"

survives_a_crash() {
  BUILD=$WORK TOPICS='passes crashes talks leaks' RANKS=1 tests/suites/library.sh | grep -E '^(not )?ok ' | diff - <(printf '%s\n' \
    'ok passes on 1: first' 'ok passes on 1: ends with no stray output' \
    'not ok crashes on 1: first (did not end)' 'not ok the topics on 1 end with no leak (status 139)' \
    'ok talks on 1: first' 'not ok talks on 1: ends with no stray output' \
    'ok leaks on 1: first' 'ok leaks on 1: ends with no stray output' 'not ok the topics on 1 end with no leak')
}
check "the library's topics go on after a crash, and a stray line or a leak fails" survives_a_crash
