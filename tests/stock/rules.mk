# The examples that PETSc and SLEPc have installed, compiled from where they are. ksp/ex13 stands for ex13.c among the tutorials of KSP.
STOCK := $(BUILD)/stock

# Debian has them in libpetsc3.18-dev-examples and libslepc3.18-dev-examples. SLEPc is looked for beside Debian's PETSc only.
PETSC_EXAMPLES := $(PETSC_HOME)/share/petsc/examples/src
SLEPC_HOME     := $(subst petsc,slepc,$(filter /usr/lib/petscdir/%,$(PETSC_HOME)))
SLEPC_LIBRARY  := $(if $(SLEPC_HOME),$(wildcard $(SLEPC_HOME)/lib/libslepc_$(PETSC_SCALAR).so))
SLEPC_EXAMPLES := /usr/share/slepc/3.18/share/slepc/examples/src

tutorials_of_ksp := $(PETSC_EXAMPLES)/ksp/ksp/tutorials
$(foreach class,snes ts,$(eval tutorials_of_$(class) := $(PETSC_EXAMPLES)/$(class)/tutorials))
$(foreach class,$(if $(SLEPC_LIBRARY),eps pep nep svd),$(eval tutorials_of_$(class) := $(SLEPC_EXAMPLES)/$(class)/tutorials))

class_of     = $(firstword $(subst /, ,$(1)))
stock_source = $(wildcard $(patsubst $(call class_of,$(1))/%,$(tutorials_of_$(call class_of,$(1)))/%.c,$(1)))
# The programs of those of these examples that are installed
stock_programs = $(foreach example,$(1),$(if $(call stock_source,$(example)),$(STOCK)/$(example)))
# The examples of the table's rows that match this pattern and this scalar type
stock_examples = $(sort $(shell awk '$$1 ~ /^($(1))$$/ && $$3 ~ /^($(PETSC_SCALAR)|both)$$/ {print $$2}' tests/stock/cases.txt))

$(STOCK)/%: $(TOOLCHAIN)
	@mkdir -p $(@D)
	@echo "  CC $(FLAVOUR) $*"
	@$(LINK) -O1 -w $(PETSC_CC_INCLUDES) $(if $(SLEPC_LIBRARY),-I$(SLEPC_HOME)/include) -o $@ $(call stock_source,$*) $(SECOND_SOURCE) \
	  $(PETSC_LINK) $(SLEPC_LIBRARY)
$(addprefix $(STOCK)/ts/advection-diffusion-reaction/,ex5 ex5adj): SECOND_SOURCE = $(call stock_source,ts/advection-diffusion-reaction/reaction_diffusion)

# The complex symmetric ones, which the suites accuracy and examples run too
COMPLEX_STOCK := $(if $(filter complex,$(PETSC_SCALAR)),ksp/ex11 pep/nlevp/damped_beam pep/nlevp/acoustic_wave_2d)

.PHONY: stock-programs
test-programs: $(call stock_programs,$(call stock_examples,quick) $(COMPLEX_STOCK))
stock-programs: all $(call stock_programs,$(call stock_examples,quick|full))
