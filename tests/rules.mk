# The library's tests are one program, $(BUILD)/tests/library: a file for each topic, their support, the model problems and the file reader.
TEST_OBJECTS := $(call objects,$(wildcard tests/library/*.c tests/library/support/*.c))

test-programs: $(BUILD)/tests/library $(BUILD)/tests/parts $(if $(TSCSP_HAVE_FORTRAN),$(BUILD)/tests/fortran-interface)
check-programs: $(BUILD)/tests/library $(BUILD)/tests/parts

# They spend their time in the libraries, so optimising them would only slow the build. Other flags need their own precompiled header.
TEST_PRECOMPILED := $(BUILD)/obj/tests/precompiled.h
$(TEST_OBJECTS) $(TEST_PRECOMPILED): private COMPILE += -O0 -U_FORTIFY_SOURCE
$(TEST_OBJECTS): private PRECOMPILED := $(TEST_PRECOMPILED)
$(TEST_OBJECTS): $(TEST_PRECOMPILED)

# -rdynamic lets MUMPS see the routine of support/bookkeeping.c
$(BUILD)/tests/library: $(TEST_OBJECTS) $(PROBLEM_OBJECTS) $(READER_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -rdynamic -o $@ $(filter %.o,$^) $(TSCSP_LINK) $(READER_LINK)

# The tests of single parts call functions that the library hides, and so have its objects linked in
PART_OBJECTS := $(call objects,$(wildcard tests/parts/*.c) $(addprefix tests/library/support/,main.c harness.c observe.c))
$(BUILD)/tests/parts: $(PART_OBJECTS) $(call objects,$(LIBRARY_SOURCES))
	@mkdir -p $(@D)
	@echo "  LD $@"
	@$(LINK) -o $@ $^ $(PACKAGES_LINK)

$(BUILD)/tests/fortran-interface: tests/fortran/interface.F90 $(LIBRARY) $(FORTRAN_MODULE)
	$(link_fortran)
