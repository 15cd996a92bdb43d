# The entry points. Each runs config/build.mk in a make of its own, which reads PETSc's
# configuration, so that `make deps test` works on a machine that has no PETSc yet.
.NOTPARALLEL:
.PHONY: all deps install demo driver check test random stock bench lint dist clean
MAKEFLAGS += --no-print-directory

BUILD_ROOT ?= build
JOBS       ?= $(shell getconf _NPROCESSORS_ONLN)
BUILD_MAKE  = $(MAKE) -j$(JOBS) -f config/build.mk BUILD_ROOT=$(BUILD_ROOT)

# test, random, stock and bench cover the PETSc that was named, else Debian's flavours, else the one that pkg-config finds.
debian  = $(wildcard $(addprefix /usr/lib/petscdir/,$(1)))
flavours = $(if $(PETSC_DIR),$(PETSC_DIR),$(or $(call debian,$(1)),$(shell pkg-config --variable=prefix petsc)))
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
