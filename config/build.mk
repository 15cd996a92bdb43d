# Builds one flavour: the library for one PETSc, in a folder of its own. The makefile at the top calls this.
MAKEFLAGS += --no-builtin-rules
# conda's pkg-config looks in $PREFIX, if that is set, and not in its own environment
WITHOUT_PREFIX := env -u PREFIX
ifeq ($(PETSC_DIR),)
  override PETSC_DIR := $(shell $(WITHOUT_PREFIX) pkg-config --variable=prefix petsc 2>/dev/null)
endif
PETSC_HOME := $(patsubst %/lib/petsc/conf/petscvariables,%,$(firstword $(realpath \
  $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH)/lib/petsc/conf/petscvariables $(PETSC_DIR)/lib/petsc/conf/petscvariables))))
ifeq ($(PETSC_HOME),)
  $(error No PETSc found$(if $(PETSC_DIR), in $(PETSC_DIR)/$(PETSC_ARCH)). Set PETSC_DIR and PETSC_ARCH, or run `make deps` on Debian, or `conda install -c conda-forge petsc pkg-config`)
endif

# PETSc's file sets these names too
USER_PREFIX  := $(PREFIX)
USER_DESTDIR := $(DESTDIR)
include $(PETSC_HOME)/lib/petsc/conf/petscvariables
override PREFIX  := $(abspath $(or $(USER_PREFIX),/usr/local))
override DESTDIR := $(USER_DESTDIR)

macro      = $(shell awk '$$2 == "$(1)" {gsub(/"/, "", $$3); print $$3}' $(2))
petsc_has  = $(call macro,PETSC_$(1),$(PETSC_HOME)/include/petscconf.h)
MAJOR     := $(call macro,TSCSP_VERSION_MAJOR,include/tscsp.h)
VERSION   := $(MAJOR).$(call macro,TSCSP_VERSION_MINOR,include/tscsp.h).$(call macro,TSCSP_VERSION_SUBMINOR,include/tscsp.h)
INDEX     := $(if $(call petsc_has,USE_64BIT_INDICES),64,32)
FLAVOUR   := $(PETSC_SCALAR)$(INDEX)-$(shell echo $(PETSC_HOME) $(HYPRE) $(HYPRE_DIR) $(addprefix mumps-,$(REAL_MUMPS)) $(addprefix zmumps-,$(COMPLEX_MUMPS)) $(addprefix smumps-,$(SINGLE_MUMPS)) | cksum | cut -d' ' -f1)$(if $(SANITIZE),-sanitize)
BUILD_ROOT ?= build
BUILD     := $(abspath $(BUILD_ROOT))/$(FLAVOUR)

.DEFAULT_GOAL := all
include config/packages/rules.mk

from_top = $(patsubst $(CURDIR)/%,%,$(1))
comma := ,
# -g1 gives a backtrace its lines, and compiles in three quarters of the time of -g
OPTIMIZE ?= -O2 -g1
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wvla -Wundef $(if $(WERROR),-Werror)
SANITIZERS := $(if $(SANITIZE),-fsanitize=address$(comma)undefined -fno-sanitize-recover=undefined -fno-omit-frame-pointer)
INCLUDES := -Iinclude -Isrc -iquote $(call from_top,$(BUILD)) $(patsubst -I%,-isystem %,$(PETSC_CC_INCLUDES) $(TSCSP_HYPRE_INCLUDE) $(TSCSP_ARCHIVE_INCLUDE))
COMPILE  := $(CC) -std=gnu11 -pipe -fPIC -fvisibility=hidden $(OPTIMIZE) $(WARNINGS) $(SANITIZERS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS)
LINK     := $(CC) $(SANITIZERS) $(LDFLAGS)
FIND_PETSC := -L$(PETSC_HOME)/lib -Wl,-rpath,$(PETSC_HOME)/lib -Wl,--as-needed
# For a program. Reading the libraries that only PETSc needs would take the linker five times as long.
PETSC_LINK := $(FIND_PETSC) $(PETSC_LIB_BASIC) $(BLASLAPACK_LIB) $(MPI_LIB) -lm -Wl,--allow-shlib-undefined
# For the library's objects. A static MUMPS must come before the libraries that it needs.
PACKAGES_LINK := $(FIND_PETSC) $(TSCSP_MUMPS_LIB) $(PETSC_WITH_EXTERNAL_LIB) -lm $(TSCSP_HYPRE_LIB)
# A missing symbol is to stop the build, and not the user's first solve. A sanitizer's own come with the program.
NO_UNDEFINED := $(if $(SANITIZE),,-Wl$(comma)-z$(comma)defs)
# A program sits one folder below the prefix, in the build folder and when installed. With -l, MPI's wrapper could find an installed copy first.
TSCSP_LINK := -Wl,-rpath,'$$ORIGIN/../lib' $(BUILD)/lib/libtscsp.so $(PETSC_LINK)

objects  = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
# All of src but the command and the model problems
LIBRARY_SOURCES := $(filter-out src/cli/% src/problems/%,$(wildcard src/*.c src/*/*.c src/*/*/*.c))
PROBLEM_OBJECTS := $(call objects,$(wildcard src/problems/*.c))
LIBRARY := $(BUILD)/lib/libtscsp.so
PLUGIN  := $(BUILD)/share/tscsp/petsc-plugin.conf

.PHONY: all library install demo test-programs check-programs bench-programs lint print-build print-library
.SECONDARY:
.DELETE_ON_ERROR:
all: $(LIBRARY) $(PLUGIN) $(BUILD)/flavour.env
library: $(LIBRARY)
all library:
	@cat $(NOTES) >&2
test-programs check-programs bench-programs: all

# Reading PETSc's headers is half of a file's compilation, so they are precompiled. A compiler that cannot do that reads them each time.
# The lint goes without, so each file still includes what it needs.
PRECOMPILED := $(BUILD)/obj/precompiled.h
$(BUILD)/%/precompiled.h: config/build.mk $(TOOLCHAIN)
	@mkdir -p $(@D)
	@echo '#include <petscksp.h>' >$@
	@rm -f $@.gch; $(COMPILE) -c -x c-header $(call from_top,$@) -o $(call from_top,$@).gch 2>/dev/null || rm -f $@.gch

$(BUILD)/obj/%.o: %.c $(PRECOMPILED)
	@mkdir -p $(@D)
	@echo "  CC $(FLAVOUR) $<"
	@$(COMPILE) -include $(call from_top,$(PRECOMPILED)) -MMD -MP -c $< -o $@

$(LIBRARY): $(call objects,$(LIBRARY_SOURCES)) $(FOUND)/libraries.txt
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -shared $(NO_UNDEFINED) -Wl,-soname,libtscsp.so.$(MAJOR) -Wl,--version-script,config/exports.map -o $@.$(VERSION) $(filter %.o,$^) $(PACKAGES_LINK)
	@ln -sf libtscsp.so.$(VERSION) $@.$(MAJOR)
	@ln -sf libtscsp.so.$(VERSION) $@

# The link is where the checkout's petsc-plugin.conf looks for the library of the running PETSc
CHECKOUT_LINK := $(abspath $(BUILD_ROOT))/for$(call petsc_has,LIB_DIR)
$(PLUGIN): $(LIBRARY)
	@mkdir -p $(@D) $(dir $(CHECKOUT_LINK))
	@echo '-dll_append $(LIBRARY)' >$@
	@$(if $(SANITIZE),,ln -sfn $(BUILD)/lib $(CHECKOUT_LINK))

# What the test and benchmark scripts need to know of this flavour
$(BUILD)/flavour.env: config/build.mk $(TOOLCHAIN) $(PARTS:%=$(FOUND)/%.mk)
	@printf "%s='%s'\n" FLAVOUR $(FLAVOUR) SCALAR $(PETSC_SCALAR) INDEX $(INDEX) PETSC_HOME $(PETSC_HOME) \
	  PETSC_DIR '$(PETSC_DIR)' PETSC_ARCH '$(PETSC_ARCH)' CC '$(CC)' FC '$(if $(TSCSP_HAVE_FORTRAN),$(FC))' FORTRAN '$(FORTRAN)' PETSC_LIB '$(PETSC_LIB_BASIC)' MPIEXEC '$(MPIEXEC)' \
	  HAVE_HYPRE '$(TSCSP_HAVE_HYPRE)' HAVE_MUMPS '$(call petsc_has,HAVE_MUMPS)' \
	  HAVE_CHOLMOD '$(TSCSP_HAVE_CHOLMOD)' HAVE_ARCHIVE '$(TSCSP_HAVE_LIBARCHIVE)' SANITIZE '$(SANITIZE)' >$@

print-build:
	@echo $(BUILD)

print-library:
	@echo $(LIBRARY)

# The rules of the Fortran module, the installation, the command, the examples, the tests and the benchmark
include $(wildcard src/fortran/rules.mk config/install/rules.mk src/cli/rules.mk examples/rules.mk tests/rules.mk tests/stock/rules.mk bench/rules.mk)

# clang-tidy is slow. With TIDY=conditional it reads only the files that the preprocessor makes differ between flavours.
LINT_SOURCES := $(shell find src tests examples bench -name '*.c')
LINT_HEADERS := $(shell find include src tests examples bench -name '*.h')
TIDY_SOURCES  = $(if $(filter conditional,$(TIDY)),$(shell grep -lE '^ *.(if|elif).*(COMPLEX|PETSC_HAVE_HYPRE)' $(LINT_SOURCES)),$(LINT_SOURCES))
lint: $(patsubst %.c,$(BUILD)/lint/%.warnings,$(LINT_SOURCES)) $(patsubst %.c,$(BUILD)/lint/%.tidy,$(TIDY_SOURCES))

$(BUILD)/lint/%.warnings: %.c $(LINT_HEADERS)
	@mkdir -p $(@D)
	@$(COMPILE) -Werror -fsyntax-only $<
	@touch $@

$(BUILD)/lint/%.tidy: %.c .clang-tidy $(LINT_HEADERS)
	@mkdir -p $(@D)
	@echo "  TIDY $(FLAVOUR) $<"
	@clang-tidy --quiet $< -- -std=gnu11 $(INCLUDES) $(patsubst -I%,-isystem %,$(filter -I%,$(MPI_SHOW))) 2>$@.log || { cat $@.log; exit 1; }
	@touch $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
