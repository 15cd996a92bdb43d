# All that tscsp can use, with a complex PETSc: conda env create -f config/conda/complex.yml
name: tscsp-complex
channels: [conda-forge]
dependencies:
  - petsc=*=complex*
  - petsc4py
  - mpich
  - hypre
  - c-compiler
  - fortran-compiler
  - make
  - pkg-config
  - zlib
  - libarchive
  - pip
  - scipy
