# Each tests/library/NAME.c is a program, $(BUILD)/tests/NAME. They share tests/library/support, the model problems and the file reader.
TEST_PROGRAMS := $(patsubst tests/library/%.c,$(BUILD)/tests/%,$(wildcard tests/library/*.c))
TEST_SUPPORT  := $(call objects,$(wildcard tests/library/support/*.c)) $(PROBLEM_OBJECTS) $(READER_OBJECTS)

test-programs: $(TEST_PROGRAMS) $(if $(HAVE_FORTRAN),$(BUILD)/tests/fortran-interface)
check-programs: $(addprefix $(BUILD)/tests/,$(TOPICS))

# They spend their time in the libraries, so optimising them would only slow the build
$(BUILD)/obj/tests/library/%.o: COMPILE += -O0

# Reading all the libraries that PETSc needs would take the linker five times as long
TEST_LINK := $(subst $(PETSC_WITH_EXTERNAL_LIB),$(PETSC_LIB_BASIC) $(BLASLAPACK_LIB),$(TSCSP_LINK)) -Wl,--allow-shlib-undefined -rdynamic

$(TEST_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/obj/tests/library/%.o $(TEST_SUPPORT) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(TEST_LINK) $(READER_LINK)

$(BUILD)/tests/fortran-interface: tests/fortran/interface.F90 $(LIBRARY) $(FORTRAN_MODULE)
	$(link_fortran)
