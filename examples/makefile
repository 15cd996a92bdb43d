# `make -C examples` builds the example programs for the chosen PETSc, and points build/examples at them.
BUILD_ROOT ?= build
JOBS       ?= $(shell getconf _NPROCESSORS_ONLN)

.PHONY: examples
examples:
	@$(MAKE) --no-print-directory -j$(JOBS) -C .. -f config/build.mk BUILD_ROOT=$(BUILD_ROOT) examples
