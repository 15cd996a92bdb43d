#!/usr/bin/env bash
# CHOLMOD is that of PETSc's SuiteSparse.
# shellcheck source=config/packages/probe.sh
source "$(dirname "$0")/probe.sh"

[ -n "$HAVE_SUITESPARSE" ] || without cholmod "this PETSc has no SuiteSparse"
text=$(preprocess cholmod.h 2>/dev/null) || without cholmod "cholmod.h was not found"
with cholmod "$(for level in MAIN SUB SUBSUB; do macro "CHOLMOD_${level}_VERSION" "$text"; done | paste -sd .)" "$(fingerprint "$text")"
