#!/usr/bin/env bash
# The shape that docs/architecture.md describes, read from the symbols of the object files.
# shellcheck source=tests/lib.sh
source tests/lib.sh

# The folders of src, from the bottom up. A folder that is not named belongs to the one that holds it.
layers=(algebra system reduced subsolve gradient method stages iteration sweep control pc ksp problems cli/reader cli)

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
    function height(file) {
      while (sub(/\/[^\/]*$/, "", file)) if (file in heights) return heights[file]
    }
    BEGIN {for (k = split(layers, name, " "); k > 0; k--) heights["src/" name[k]] = k}
    height($1) && height($2) > height($1) {print; bad = 1}
    END {exit bad || !NR}'
}

check "no source files use each other in a circle" no_circles
check "a folder uses only those below it" only_downwards

# only_in PATTERN FILE...: these files of src, and no others, hold the pattern
only_in() {
  local pattern=$1
  shift
  diff <(grep -rlE "$pattern" src --include='*.[ch]' | sort) <(printf 'src/%s\n' "$@" | sort)
}

check "only the files that define or replace a type, the adapter of the outer KSP and the conversion to AIJ include PETSc's private headers" only_in 'include <petsc/private' \
  subsolve/{paired,factor/factor,hypre/pchypre,pairamg/pairamg,pairams/pairams}.c pc/{types,lifecycle,apply,interface,geometry,preonly,outer}.c \
  ksp/{lifecycle,solve,matsolve,ownpc}.c algebra/convert.c
check "only the acceptance test says that a tolerance is met" only_in '( =|return|\?|:) KSP_CONVERGED_[RA]TOL' control/acceptance.c
