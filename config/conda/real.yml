# All that tscsp can use, with a real PETSc: conda env create -f config/conda/real.yml
name: tscsp-real
channels: [conda-forge]
dependencies:
  - petsc=*=real*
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
