# The example programs, and `make demo`. config/build.mk includes this.
EXAMPLES_BIN := $(BUILD)/examples
EXAMPLES     := $(patsubst examples/%.c,$(EXAMPLES_BIN)/%,$(wildcard examples/*.c))

$(EXAMPLES_BIN)/paper-tables $(EXAMPLES_BIN)/frequency-response: $(PROBLEM_OBJECTS)
$(EXAMPLES_BIN)/%: $(BUILD)/obj/examples/%.o $(LIBRARY)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK)

# Linked with PETSc alone
$(EXAMPLES_BIN)/unmodified: $(BUILD)/obj/examples/unmodified.o
	@mkdir -p $(@D)
	@$(LINK) -o $@ $< $(PETSC_LINK)

# PETSc's complex Helmholtz tutorial, where an installed PETSc keeps it (Debian: libpetsc3.18-dev-examples)
PETSC_EX11 := $(if $(filter complex,$(PETSC_SCALAR)),$(wildcard $(PETSC_HOME)/share/petsc/examples/src/ksp/ksp/tutorials/ex11.c))
EXAMPLES   += $(if $(PETSC_EX11),$(EXAMPLES_BIN)/ex11)
$(EXAMPLES_BIN)/ex11: $(PETSC_EX11)
	@mkdir -p $(@D)
	@echo "  CC $(FLAVOUR) $<"
	@$(LINK) $(OPTIMIZE) $(PETSC_CC_INCLUDES) -o $@ $< $(PETSC_LINK)

# Two of SLEPc's tutorials, where Debian has installed them beside this PETSc (libslepc3.18-dev-examples)
SLEPC_HOME      := $(if $(filter complex,$(PETSC_SCALAR)),$(subst petsc,slepc,$(filter /usr/lib/petscdir/%,$(PETSC_HOME))))
SLEPC_SOURCES   := /usr/share/slepc/3.18/share/slepc/examples/src/pep/tutorials/nlevp
SLEPC_TUTORIALS := $(if $(wildcard $(SLEPC_HOME)/lib/libslepc_complex.so),$(wildcard $(SLEPC_SOURCES)/damped_beam.c $(SLEPC_SOURCES)/acoustic_wave_2d.c))
SLEPC_EXAMPLES  := $(addprefix $(EXAMPLES_BIN)/,$(basename $(notdir $(SLEPC_TUTORIALS))))
test-programs: $(SLEPC_EXAMPLES)
$(SLEPC_EXAMPLES): $(SLEPC_TUTORIALS)
	@mkdir -p $(@D)
	@echo "  CC $(FLAVOUR) $(@F)"
	@$(LINK) $(PETSC_CC_INCLUDES) -I$(SLEPC_HOME)/include -o $@ $(filter %/$(@F).c,$^) $(SLEPC_HOME)/lib/libslepc_complex.so $(PETSC_LINK)

EXAMPLES += $(if $(HAVE_FORTRAN),$(EXAMPLES_BIN)/linked-fortran)
$(EXAMPLES_BIN)/linked-fortran: examples/linked.F90 $(LIBRARY) $(FORTRAN_MODULE)
	$(link_fortran)

test-programs: $(EXAMPLES)
check-programs: $(EXAMPLES_BIN)/unmodified

.PHONY: examples
examples: all $(EXAMPLES)
	@ln -sfn $(FLAVOUR)/examples $(BUILD_ROOT)/examples

DEMO = $(MPIEXEC) -n 2 $(call from_top,$(EXAMPLES_BIN)/unmodified) -options_file $(call from_top,$(PLUGIN)) -pc_type tscsp -ksp_monitor
demo: all $(EXAMPLES_BIN)/unmodified
	@echo 'A PETSc program that knows nothing of the plugin (examples/unmodified.c), on two ranks:'
	@echo '$(DEMO)'
	@. config/mpi-env.sh && $(DEMO)
