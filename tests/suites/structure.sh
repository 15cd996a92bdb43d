#!/usr/bin/env bash
# The shape that docs/architecture.md describes, read from the symbols of the library's object files.
# shellcheck source=tests/lib.sh
source tests/lib.sh

layers=(algebra system reduced subsolve method control pc ksp)

# One line "user used" for each pair of source files
uses() {
  find src/*.c "${layers[@]/#/src/}" -name '*.c' | sed 's/c$/o/' | (cd "$BUILD/obj" && xargs nm -A -P -g) | awk '
    {sub(/\.o:$/, "", $1)}
    $3 == "U" {wanted[$1 " " $2]; next}
    {home[$2] = $1}
    END {for (pair in wanted) {split(pair, word, " "); if (word[2] in home) print word[1], home[word[2]]}}' | sort -u
}

no_circles() {
  uses >"$WORK/uses" && [ -s "$WORK/uses" ] && tsort "$WORK/uses" >/dev/null
}

only_downwards() {
  uses | awk -v layers="${layers[*]}" '
    BEGIN {for (k = split(layers, name, " "); k > 0; k--) height[name[k]] = k}
    {split($1, user, "/"); split($2, used, "/")}
    user[2] in height && used[2] in height && height[used[2]] > height[user[2]] {print; bad = 1}
    END {exit bad || !NR}'
}

check "no source files use each other in a circle" no_circles
check "a folder uses only those below it" only_downwards
