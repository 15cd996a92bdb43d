# make install. tscsp.pc spells out the flags of this PETSc and its MPI: "Requires: petsc" would find the system's default flavour.
ifneq ($(filter ~/%,$(USER_PREFIX)),)
  # Not every shell expands the tilde of PREFIX=~/x
  override PREFIX := $(abspath $(USER_PREFIX:~/%=$(HOME)/%))
endif
ifneq ($(filter install,$(MAKECMDGOALS)),)
  # An options file splits a path at these, or pkg-config, the linker or sed does
  ifneq ($(strip $(word 2,$(PREFIX)) $(foreach sign,$(comma) : & | ' " \ $$,$(findstring $(sign),$(PREFIX)))),)
    $(error PREFIX "$(USER_PREFIX)" has a blank or one of , : & | ' " \ $$, which the options file and pkg-config cannot carry. Choose another)
  endif
endif
INSTALL_ROOT = $(DESTDIR)$(PREFIX)
MPI_SHOW     = $(or $(MPICC_SHOW),$(shell $(CC) -show 2>/dev/null))
MPI_CFLAGS_FOR_USERS = $(filter -I% -pthread,$(MPI_SHOW))
# A run path in two words is joined into one, since pkg-config and CMake drop a word that repeats
RPATH               := -Wl,-rpath,
MPI_LINK             = $(subst -Xlinker -rpath -Xlinker ,$(RPATH),$(subst -Wl$(comma)-rpath -Wl$(comma),$(RPATH),$(strip $(MPI_SHOW))))
MPI_LIBS_FOR_USERS   = $(filter -L% -l% -pthread $(RPATH)% -Wl$(comma)-rpath=%,$(MPI_LINK)) $(MPI_LIB)

# fill TEMPLATE,FILE: writes that file of the prefix. CMake refuses an include folder that does not exist.
fill = sed -e 's|@PREFIX@|$(PREFIX)|g' -e 's|@VERSION@|$(VERSION)|g' -e 's|@MAJOR@|$(MAJOR)|g' -e 's|@SCALAR@|$(PETSC_SCALAR)|g' -e 's|@INDEX@|$(INDEX)|g' \
  -e 's|@PETSC_HOME@|$(PETSC_HOME)|g' -e 's|@PETSC_LIB@|$(PETSC_LIB_BASIC)|g' -e 's|@CC@|$(CC)|g' -e 's|@MPIEXEC@|$(MPIEXEC)|g' \
  -e 's|@CFLAGS@|$(PETSC_CC_INCLUDES) $(MPI_CFLAGS_FOR_USERS)|g' -e 's|@MPI_LIBS@|$(MPI_LIBS_FOR_USERS)|g' \
  -e 's|@INCLUDE_FOLDERS@|$(wildcard $(patsubst -I%,%,$(filter -I%,$(PETSC_CC_INCLUDES) $(MPI_CFLAGS_FOR_USERS))))|g' \
  config/install/$(1) >'$(INSTALL_ROOT)/$(2)' && chmod 644 '$(INSTALL_ROOT)/$(2)'

install: $(LIBRARY) $(BUILD)/bin/tscsp
	@install -d $(foreach folder,bin include lib/pkgconfig lib/cmake lib/cmake/tscsp share/tscsp,'$(INSTALL_ROOT)/$(folder)')
	@# PETSc's -dll_append passes over a library that is not executable
	@install -m 755 $(LIBRARY).$(VERSION) '$(INSTALL_ROOT)/lib/'
	@ln -sf libtscsp.so.$(VERSION) '$(INSTALL_ROOT)/lib/libtscsp.so.$(MAJOR)'
	@ln -sf libtscsp.so.$(MAJOR) '$(INSTALL_ROOT)/lib/libtscsp.so'
	@install -m 755 $(BUILD)/bin/tscsp '$(INSTALL_ROOT)/bin/'
	@install -m 644 include/tscsp.h '$(INSTALL_ROOT)/include/'
	@[ -z '$(TSCSP_HAVE_FORTRAN)' ] || [ ! -f $(FORTRAN_MODULE) ] || install -m 644 $(FORTRAN_MODULE) '$(INSTALL_ROOT)/include/'
	@echo '-dll_append $(PREFIX)/lib/libtscsp.so' >'$(INSTALL_ROOT)/share/tscsp/petsc-plugin.conf'
	@chmod 644 '$(INSTALL_ROOT)/share/tscsp/petsc-plugin.conf'
	@$(call fill,tscsp.pc.in,lib/pkgconfig/tscsp.pc)
	@$(call fill,tscsp-config.cmake.in,lib/cmake/tscsp/tscsp-config.cmake)
	@$(call fill,tscsp-config-version.cmake.in,lib/cmake/tscsp/tscsp-config-version.cmake)
	@echo 'Installed tscsp $(VERSION) for $(PETSC_SCALAR) PETSc with $(INDEX)-bit indices in $(INSTALL_ROOT). A PETSc program loads it with'
	@echo '  -options_file $(PREFIX)/share/tscsp/petsc-plugin.conf -ksp_type tscsp'
	@cat $(NOTES) >&2
