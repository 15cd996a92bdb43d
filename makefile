# The entry points. Each runs config/build.mk in a make of its own, which reads PETSc's
# configuration, so that `make deps test` works on a machine that has no PETSc yet.
.NOTPARALLEL:
.PHONY: all deps install demo driver check test test-conda random stock bench lint dist clean
MAKEFLAGS += --no-print-directory

BUILD_ROOT ?= build
JOBS       ?= $(shell getconf _NPROCESSORS_ONLN)
BUILD_MAKE  = $(MAKE) -j$(JOBS) -f config/build.mk BUILD_ROOT=$(BUILD_ROOT)

# test, random, stock and bench cover the PETSc that was named, else the one that pkg-config finds, or if that is Debian's its flavours.
# conda's pkg-config would look in $PREFIX.
found    = $(shell env -u PREFIX pkg-config --variable=prefix petsc 2>/dev/null)
debian   = $(wildcard $(addprefix /usr/lib/petscdir/,$(1)))
flavours = $(or $(PETSC_DIR),$(filter-out /usr/lib/petscdir/%,$(found)),$(call debian,$(1)))
TEST_PETSC  = $(call flavours,petsc-real petsc-complex petsc64-real petsc64-complex)
BENCH_PETSC = $(call flavours,petsc-real petsc-complex)

all install demo driver:
	@$(BUILD_MAKE) $@

deps:
	@config/packages/deps.sh $(if $(filter-out deps all demo driver install,$(MAKECMDGOALS))$(if $(filter-out deps,$(MAKECMDGOALS)),,alone),all,build)

# Between them they reach every package that the plugin calls
CHECK_TOPICS = columns elasticity interface levels pairamg parts preonly route thin

check:
	@$(BUILD_MAKE) check-programs
	@SUITES='library quick' TOPICS='$(CHECK_TOPICS)' RANKS='1 2' tests/run.sh $$($(BUILD_MAKE) -s print-build)

test:
	@test -n "$(TEST_PETSC)" || $(BUILD_MAKE) all
	@set -e; for petsc in $(TEST_PETSC); do $(BUILD_MAKE) PETSC_DIR=$$petsc test-programs; done
	@tests/run.sh $(foreach petsc,$(TEST_PETSC),$$($(BUILD_MAKE) -s PETSC_DIR=$(petsc) print-build))

# ENVS names some of the environments of tests/conda/run.sh
test-conda:
	@{ ENVS_DIR='$(or $(ENVS_DIR),$(BUILD_ROOT)/conda)' tests/conda/run.sh $(ENVS) 2>&1 || echo 'not ok tests/conda/run.sh'; } | tests/total.sh

# Without FIRST it starts at a fresh seed
random:
	@test -n "$(BENCH_PETSC)" || $(BUILD_MAKE) all
	@set -e; for petsc in $(BENCH_PETSC); do $(BUILD_MAKE) PETSC_DIR=$$petsc all; done
	@SEEDS='$(SEEDS)' FIRST='$(FIRST)' RANKS='$(RANKS)' tests/random/fresh.sh $(foreach petsc,$(BENCH_PETSC),$$($(BUILD_MAKE) -s PETSC_DIR=$(petsc) print-build))

stock:
	@test -n "$(BENCH_PETSC)" || $(BUILD_MAKE) all
	@set -e; for petsc in $(BENCH_PETSC); do $(BUILD_MAKE) PETSC_DIR=$$petsc stock-programs; done
	@SUITES=stock CASES='$(or $(CASES),.)' TIMES='$(TIMES)' tests/run.sh $(foreach petsc,$(BENCH_PETSC),$$($(BUILD_MAKE) -s PETSC_DIR=$(petsc) print-build))

bench:
	@test -n "$(BENCH_PETSC)" || $(BUILD_MAKE) all
	@set -e; for petsc in $(BENCH_PETSC); do $(BUILD_MAKE) PETSC_DIR=$$petsc bench-programs; done
	@bench/run.py $(BENCH_ARGS) $(foreach petsc,$(BENCH_PETSC),$$($(BUILD_MAKE) -s PETSC_DIR=$(petsc) print-build))

lint:
	@config/develop/lint.sh
	@set -e; tidy=all; for petsc in $(BENCH_PETSC); do $(BUILD_MAKE) PETSC_DIR=$$petsc TIDY=$$tidy lint; tidy=conditional; done

dist:
	@config/develop/dist.sh

clean:
	rm -rf $(BUILD_ROOT)
