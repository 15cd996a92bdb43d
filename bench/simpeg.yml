# For the section simpeg: one environment with the plugin's PETSc and both of SimPEG's fast direct solvers
name: tscsp-simpeg
channels: [conda-forge]
dependencies: [petsc4py, mpich, hypre, c-compiler, make, pkg-config, pip, simpeg, pydiso, python-mumps]
