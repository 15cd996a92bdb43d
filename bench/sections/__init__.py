"""What is measured: the cases, the targets and the tables of each section."""
