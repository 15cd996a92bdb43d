# Looks for the compiler and the optional parts, in every make. $(FOUND) gets a header and a makefile for each, and what the user is to be told.
FOUND         := $(BUILD)/found
LIBRARY_PARTS := hypre real_mumps complex_mumps single_mumps cholmod
# pip builds the library alone
PARTS         := $(LIBRARY_PARTS) $(if $(filter-out library print-%,$(or $(MAKECMDGOALS),all)),libarchive fortran reader)
TOOLCHAIN     := $(FOUND)/toolchain.mk
NOTES         := $(patsubst %,$(FOUND)/%.txt,$(filter-out reader,$(PARTS)))

setting = $(1)='$(subst ','\'',$(2))'
SETTINGS := $(foreach name,FOUND CC FC PETSC_HOME INDEX HYPRE REAL_MUMPS COMPLEX_MUMPS SINGLE_MUMPS,$(call setting,$(name),$($(name)))) \
  $(call setting,HYPRE_DIR,$(abspath $(HYPRE_DIR))) $(foreach name,HAVE_MUMPS HAVE_MPIUNI HAVE_SUITESPARSE,$(name)=$(call petsc_has,$(name))) \
  $(call setting,PETSC_INCLUDES,$(patsubst -I%,-isystem %,$(PETSC_CC_INCLUDES))) $(call setting,PETSC_LIBS,-L$(PETSC_HOME)/lib $(PETSC_WITH_EXTERNAL_LIB)) \
  $(call setting,PETSC_LIBRARY,$(firstword $(wildcard $(PETSC_HOME)/lib/libpetsc*.so))) $(call setting,PETSC_HYPRE_LIB,$(HYPRE_LIB)) \
  $(call setting,USER_CFLAGS,$(CPPFLAGS) $(CFLAGS)) $(call setting,USER_LDFLAGS,$(LDFLAGS))

ifneq ($(filter-out print-%,$(or $(MAKECMDGOALS),all)),)
  OBSTACLE := $(shell reason=$$($(WITHOUT_PREFIX) $(SETTINGS) config/packages/find.sh $(PARTS)) || echo "$${reason:-The search for packages has failed}")
  ifneq ($(OBSTACLE),)
    $(error $(OBSTACLE))
  endif
  include $(PARTS:%=$(FOUND)/%.mk)
endif

.PHONY: print-notes
print-notes:
	@cat $(NOTES)
