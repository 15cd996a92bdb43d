# The Fortran module, where PETSc has its own. A Fortran compiler that is missing or fails must not cost a C user the plugin.
FORTRAN_MODULE := $(BUILD)/include/tscsp.mod
FORTRAN         = $(FC) $(FC_FLAGS) $(PETSC_FC_INCLUDES)
MODULE_SOURCE  := $(foreach part,MAJOR MINOR SUBMINOR,-DVERSION_$(part)_OF_TSCSP=$(call macro,TSCSP_VERSION_$(part),include/tscsp.h)) \
  $(abspath src/fortran/tscsp.F90)

.PHONY: fortran-module
all install: fortran-module
fortran-module: $(if $(TSCSP_HAVE_FORTRAN),$(FORTRAN_MODULE))

# Every compiler writes a module to the folder that it runs in
$(FORTRAN_MODULE): src/fortran/tscsp.F90 include/tscsp.h $(TOOLCHAIN) $(FOUND)/fortran.mk
	@mkdir -p $(@D)
	@echo "  FC $(FLAVOUR) $<"
	@rm -f $@; cd $(@D) && $(FORTRAN) -c $(MODULE_SOURCE) || echo "Building without the Fortran module, since $(FC) has failed." >&2

# Links a program that uses the module
define link_fortran
@mkdir -p $(@D)
@echo "  FC $(FLAVOUR) $<"
@$(FORTRAN) -I$(BUILD)/include $(SANITIZERS) $(LDFLAGS) -o $@ $< $(TSCSP_LINK)
endef

lint: $(if $(TSCSP_HAVE_FORTRAN),$(BUILD)/lint/fortran)
$(BUILD)/lint/fortran: src/fortran/tscsp.F90 $(wildcard examples/*.F90 tests/fortran/*.F90)
	@mkdir -p $@.modules
	@cd $@.modules && $(FORTRAN) -fsyntax-only -Wall -Wextra -Werror -Wno-missing-include-dirs $(MODULE_SOURCE) $(abspath $(filter-out $<,$^))
	@touch $@
