#include "binary.h"
#include "market.h"
#include "tarball.h"
#include <stdlib.h>

struct MatrixFile {
  char     path[PATH_SIZE];
  Input    input, member;
  Tarball *tarball;
  bool     is_binary;
  Market   market;
  Binary   binary;
};

static bool RefuseOtherFormats(Input *input)
{
  static const struct {
    const char *magic;
    int         length;
    const char *cause_and_cure;
  } others[] = {
      {"PK\3\4", 4, "a zip archive. Unpack it first"},
      {"BZh", 3, "packed with bzip2. Unpack it first"},
      {"\3757zXZ", 5, "packed with xz. Unpack it first"},
      {"\x28\xB5\x2F\xFD", 4, "packed with zstd. Unpack it first"},
      {"\x1F\x8B", 2, "gzipped twice. Unpack it first"},
      {"MATLAB", 6, "a MATLAB file. Save the matrix with mmwrite or PetscBinaryWrite"},
      {"\x89HDF", 4, "an HDF5 file. Save the matrix as Matrix Market or PETSc binary"},
      {"\x93NUMPY", 6, "a NumPy file. Save the matrix with scipy.io.mmwrite"},
  };

  for (size_t i = 0; i < sizeof(others) / sizeof(others[0]); i++)
    if (InputStartsWith(input, others[i].magic, others[i].length)) return InputFail(input, "this is %s", others[i].cause_and_cure);
  return true;
}

static bool Start(MatrixFile *file, const char path[], bool prefer_vector, MatrixHeader *header, Fault *fault)
{
  const char *member = PathSplit(path, file->path);
  Input      *input  = &file->input;

  if (!InputOpen(input, file->path, fault)) return false;
  if (TarballRecognize(input)) {
    file->tarball = TarballOpen(input, member, prefer_vector, &file->member, header);
    if (!file->tarball) return false;
    input = &file->member;
  }
  if (!RefuseOtherFormats(input)) return false;
  if (member[0] && !file->tarball) return InputFail(input, "this is no tar archive, so it holds no %.255s. Leave out the colon and that name", member);
  file->is_binary = BinaryRecognize(input);
  return file->is_binary ? BinaryStart(&file->binary, input, prefer_vector, header) : MarketStart(&file->market, input, header);
}

MatrixFile *MatrixFileOpen(const char path[], bool prefer_vector, MatrixHeader *header, Fault *fault)
{
  MatrixFile *file = calloc(1, sizeof(*file));

  *header        = (MatrixHeader){0};
  fault->text[0] = '\0';
  if (!file) FaultSet(fault, path, 0, "out of memory");
  else if (Start(file, path, prefer_vector, header, fault)) return file;
  MatrixFileClose(file);
  return NULL;
}

bool MatrixFileNext(MatrixFile *file, MatrixEntry *entry)
{
  return file->is_binary ? BinaryNext(&file->binary, entry) : MarketNext(&file->market, entry);
}

void MatrixFileClose(MatrixFile *file)
{
  if (!file) return;
  BinaryClose(&file->binary);
  TarballClose(file->tarball);
  InputClose(&file->input);
  free(file);
}
