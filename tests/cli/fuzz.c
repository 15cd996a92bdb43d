/*
  Usage: fuzz SEED RUNS SCRATCH_FILE SAMPLE...
  Feeds the parser damaged copies of the samples. It must give sound entries or a message, whatever the bytes. The input that fails stays in the scratch file.
*/
#include "cli/reader/matrixfile.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  CAPACITY = 4096
};

typedef struct {
  size_t size;
  char   bytes[CAPACITY];
} Sample;

static uint64_t state;

static size_t Random(size_t bound)
{
  state = state * 6364136223846793005U + 1442695040888963407U;
  return bound ? (size_t)(state >> 33) % bound : 0;
}

static void Replace(Sample *sample, size_t at, size_t removed, const char inserted[], size_t count)
{
  if (removed > sample->size - at) removed = sample->size - at;
  if (sample->size - removed + count > CAPACITY) return;
  memmove(sample->bytes + at + count, sample->bytes + at + removed, sample->size - at - removed);
  memcpy(sample->bytes + at, inserted, count);
  sample->size += count - removed;
}

static void Mutate(Sample *sample, const Sample *other)
{
  static const char *const tokens[] = {"\n",
                                       "\r",
                                       " ",
                                       "%",
                                       ",",
                                       ".",
                                       "-",
                                       "+",
                                       "0",
                                       "1",
                                       "9",
                                       "e",
                                       "D",
                                       "i",
                                       "(",
                                       ")",
                                       "e308",
                                       "e-400",
                                       "nan",
                                       "-100",
                                       "2147483648",
                                       "999999999999999",
                                       "9223372036854775807",
                                       "array",
                                       "coordinate",
                                       "vector",
                                       "pattern",
                                       "complex",
                                       "real",
                                       "general",
                                       "symmetric",
                                       "skew-symmetric",
                                       "hermitian",
                                       "\xEF\xBB\xBF",
                                       "\xE2\x88",
                                       "\xFF\xFE",
                                       "\x7F\xFF\xFF\xFF",
                                       "\xFF\xFF\xFF\xFF"};
  const char              *token    = tokens[Random(sizeof(tokens) / sizeof(tokens[0]))];
  const size_t             at = Random(sample->size + 1), from = Random(other->size);
  char                     run[512];

  memset(run, Random(2) ? token[0] : (int)Random(256), sizeof(run));
  switch (Random(8)) {
  case 0:
    sample->size = at;
    break;
  case 1:
    Replace(sample, at, 1 + Random(8), "", 0);
    break;
  case 2:
    Replace(sample, at, 0, run, Random(sizeof(run)));
    break;
  case 3:
    Replace(sample, at, Random(16), other->bytes + from, Random(other->size - from));
    break;
  case 4:
  case 5:
    Replace(sample, at, 1, run, 1);
    break;
  default:
    Replace(sample, at, Random(2) * strlen(token), token, strlen(token));
  }
}

static void Require(bool holds, const char what[])
{
  if (holds) return;
  fprintf(stderr, "fuzz: it is not true that %s\n", what);
  exit(1);
}

static void Save(const Sample *sample, const char path[], bool gzipped)
{
  /* Some file systems flush a file that is truncated and written again */
  remove(path);
  gzFile stream = gzopen(path, gzipped ? "wb1" : "wbT");

  Require(stream && gzwrite(stream, sample->bytes, sample->size) == (int)sample->size && gzclose(stream) == Z_OK, "the scratch file can be written");
}

/* Returns whether the file was accepted */
static bool Parse(const char path[])
{
  MatrixHeader header;
  MatrixEntry  entry;
  Fault        fault;
  MatrixFile  *file = MatrixFileOpen(path, (MatrixRole){.is_columns = Random(2), .rows = 3, .matrices_in_file = (int)Random(3)}, &header, &fault);

  Require(file || fault.text[0], "a refusal has a message");
  while (file && MatrixFileNext(file, &entry)) {
    Require(entry.row >= 0 && entry.row < header.rows && entry.column >= 0 && entry.column < header.columns, "entries lie inside the matrix");
    Require(isfinite(entry.real) && isfinite(entry.imaginary), "entries are finite");
  }
  MatrixFileClose(file);
  if (!fault.text[0]) return true;
  Require(!strncmp(fault.text, path, strlen(path)), "a message starts with the file's name");
  for (const char *c = fault.text + strlen(path); *c; c++) Require(*c >= ' ' && *c <= '~', "a message is one printable line");
  return false;
}

int main(int argc, char **argv)
{
  Require(argc > 4, "the arguments are SEED RUNS SCRATCH_FILE SAMPLE...");
  const int  count    = argc - 4;
  const long runs     = strtol(argv[2], NULL, 10);
  long       accepted = 0;
  Sample    *samples  = calloc(count, sizeof(Sample));

  Require(samples != NULL, "there is memory");
  state = strtoull(argv[1], NULL, 10);
  for (int i = 0; i < count; i++) {
    FILE *file = fopen(argv[4 + i], "rb");

    Require(file != NULL, "the samples can be read");
    samples[i].size = fread(samples[i].bytes, 1, CAPACITY, file);
    fclose(file);
  }
  for (long run = 0; run < runs; run++) {
    Sample sample = samples[Random(count)];

    for (size_t mutations = 1 + Random(3); mutations > 0; mutations--) Mutate(&sample, &samples[Random(count)]);
    Save(&sample, argv[3], Random(16) == 0);
    accepted += Parse(argv[3]);
  }
  free(samples);
  printf("%ld runs: %ld accepted, %ld refused\n", runs, accepted, runs - accepted);
  Require(accepted > 0 && accepted < runs, "the mutations reach both outcomes");
  return 0;
}
