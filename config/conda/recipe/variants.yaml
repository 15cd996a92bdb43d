scalar: [complex, real]
mpi: [mpich]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
