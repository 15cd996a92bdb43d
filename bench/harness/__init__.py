"""What all sections share: the solvers, running them, and reporting."""
