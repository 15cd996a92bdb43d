/*
  Usage: dump FILE [vector [ROWS]]
  Prints a small matrix file as the parser sees it, a row to a line and duplicates summed, or the fault.
*/
#include "cli/reader/matrixfile.h"
#include <stdio.h>
#include <stdlib.h>

enum {
  LARGEST = 16
};

int main(int argc, char **argv)
{
  static double real[LARGEST][LARGEST], imaginary[LARGEST][LARGEST];
  MatrixHeader  header;
  MatrixEntry   entry;
  Fault         fault;

  if (argc < 2) return 2;
  const MatrixRole role = {.is_columns = argc > 2, .rows = argc > 3 ? strtol(argv[3], NULL, 10) : 0};
  MatrixFile      *file = MatrixFileOpen(argv[1], role, &header, &fault);

  while (file && MatrixFileNext(file, &entry)) {
    if (entry.row >= LARGEST || entry.column >= LARGEST) continue;
    real[entry.row][entry.column] += entry.real;
    imaginary[entry.row][entry.column] += entry.imaginary;
  }
  MatrixFileClose(file);
  if (fault.text[0]) {
    fprintf(stderr, "%s\n", fault.text);
    return 1;
  }
  for (int i = 0; i < header.rows && i < LARGEST; i++) {
    for (int j = 0; j < header.columns && j < LARGEST; j++) {
      printf(j ? " %.15g" : "%.15g", real[i][j]);
      if (imaginary[i][j] != 0) printf("%+.15gi", imaginary[i][j]);
    }
    printf("\n");
  }
  return 0;
}
