# The example programs, and `make demo`. config/build.mk includes this.
EXAMPLES_BIN := $(BUILD)/examples
EXAMPLES     := $(patsubst examples/%.c,$(EXAMPLES_BIN)/%,$(wildcard examples/*.c))

$(EXAMPLES_BIN)/paper-tables $(EXAMPLES_BIN)/frequency-response: $(PROBLEM_OBJECTS)
$(EXAMPLES_BIN)/%: $(BUILD)/obj/examples/%.o $(LIBRARY)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $(filter %.o,$^) $(TSCSP_LINK)

# Linked with PETSc alone
$(EXAMPLES_BIN)/unmodified $(EXAMPLES_BIN)/schroedinger: $(EXAMPLES_BIN)/%: $(BUILD)/obj/examples/%.o
	@mkdir -p $(@D)
	@$(LINK) -o $@ $< $(PETSC_LINK)

EXAMPLES += $(if $(TSCSP_HAVE_FORTRAN),$(EXAMPLES_BIN)/linked-fortran)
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
