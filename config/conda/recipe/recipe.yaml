# Builds this checkout, for a real and for a complex PETSc: rattler-build build --recipe config/conda/recipe -c conda-forge
context:
  version: 0.1.0

package:
  name: tscsp
  version: ${{ version }}

source:
  path: ../../..
  filter:
    exclude: [build/**, output/**]

build:
  number: 0
  string: ${{ scalar }}_${{ mpi }}_h${{ hash }}_0
  skip: not linux
  # The Python package calls the library through ctypes
  python:
    version_independent: true
  script:
    - export PETSC_DIR=$PREFIX PETSC_ARCH=
    - make install JOBS=$CPU_COUNT
    - $PYTHON -m pip install --no-index --no-deps --no-build-isolation .

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('fortran') }}
    - ${{ stdlib('c') }}
    - make
    - pkg-config
  host:
    - petsc * ${{ scalar }}*
    - petsc4py
    - ${{ mpi }}
    - hypre
    - mumps-mpi
    - libcholmod
    # Linked with the reference, the package runs with any BLAS
    - libblas 3.9.* *netlib
    - liblapack 3.9.* *netlib
    - zlib
    - libarchive
    - libiconv
    - python
    - pip
  run:
    - ${{ pin_compatible('petsc4py', lower_bound='x.x', upper_bound='x.x') }}
    - petsc * ${{ scalar }}*
    - python >=3.9
    - numpy
  ignore_run_exports:
    from_package: [python]

tests:
  - script: bash config/conda/recipe/test.sh ${{ version }} ${{ scalar }}
    files:
      source: [config/conda/recipe/test.sh, config/mpi-env.sh, examples/linked.F90, tests/cli/consumer/]
    requirements:
      run: [c-compiler, fortran-compiler, cmake, make, pkg-config, scipy]

about:
  summary: PETSc preconditioners and solvers for complex symmetric systems
