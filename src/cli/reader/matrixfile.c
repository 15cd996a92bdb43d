#include "binary.h"
#include "market.h"
#include "tarball.h"
#include <stdlib.h>
#include <string.h>

struct MatrixFile {
  char          path[PATH_SIZE];
  Input         input, member;
  Tarball      *tarball;
  MatrixHeader *header;
  bool          is_binary;
  Market        market;
  Binary        binary;
};

#define ZIP_MAGIC "PK\3\4"
#define BY_PYTHON ", and solve it with tscsp.solve() of the Python package tscsp. Or save it as Matrix Market with "

/* An .npz file is a zip archive of .npy files. By the zip format, the length of the first name is at byte 26, and the name at 30. */
static bool IsNumPyArchive(const Input *input)
{
  const int name_end = 30 + (input->buffer[26] | input->buffer[27] << 8);

  return InputStartsWith(input, ZIP_MAGIC, 4) && name_end <= input->end && !memcmp(input->buffer + name_end - 4, ".npy", 4);
}

static bool RefuseOtherFormats(Input *input)
{
  static const struct {
    const char *magic;
    int         length;
    const char *cause_and_cure;
  } others[] = {
      {ZIP_MAGIC, 4, "a zip archive. Unpack it first"},
      {"BZh", 3, "packed with bzip2. Unpack it first"},
      {"\3757zXZ", 5, "packed with xz. Unpack it first"},
      {"\x28\xB5\x2F\xFD", 4, "packed with zstd. Unpack it first"},
      {"\x1F\x8B", 2, "gzipped twice. Unpack it first"},
      {"MATLAB", 6, "a MATLAB file. Load it with scipy.io.loadmat()" BY_PYTHON "mmwrite()"},
      {"\x89HDF", 4, "an HDF5 file. Save the matrix as Matrix Market or PETSc binary"},
      {"\x93NUMPY", 6, "a NumPy file. Load it with numpy.load()" BY_PYTHON "scipy.io.mmwrite()"},
  };

  if (IsNumPyArchive(input))
    return InputFail(input, "this is an .npz file. Load it with scipy.sparse.load_npz() or numpy.load()" BY_PYTHON "scipy.io.mmwrite()");
  for (size_t i = 0; i < sizeof(others) / sizeof(others[0]); i++)
    if (InputStartsWith(input, others[i].magic, others[i].length)) return InputFail(input, "this is %s", others[i].cause_and_cure);
  return true;
}

static bool Start(MatrixFile *file, const char path[], MatrixRole role, MatrixHeader *header, Fault *fault)
{
  const char *member = PathSplit(path, file->path);
  Input      *input  = &file->input;

  if (!InputOpen(input, file->path, fault)) return false;
  file->header    = header;
  header->is_pipe = InputIsPipe(input);
  if (TarballRecognize(input)) {
    file->tarball = TarballOpen(input, member, role.is_columns, &file->member, header);
    if (!file->tarball) return false;
    input = &file->member;
  }
  if (!RefuseOtherFormats(input)) return false;
  file->is_binary = BinaryRecognize(input);
  if (file->is_binary) return BinaryStart(&file->binary, input, member, role, header);
  if (member[0] && !file->tarball)
    return InputFail(input, "this is no tar archive or PETSc binary file, so it holds no %.255s. Leave out the colon and that name", member);
  return MarketStart(&file->market, input, role.is_columns ? role.rows : 0, header);
}

MatrixFile *MatrixFileOpen(const char path[], MatrixRole role, MatrixHeader *header, Fault *fault)
{
  MatrixFile *file = calloc(1, sizeof(*file));

  *header        = (MatrixHeader){.block_size = 1};
  fault->text[0] = '\0';
  if (!file) FaultSet(fault, path, 0, "out of memory");
  else if (Start(file, path, role, header, fault)) return file;
  MatrixFileClose(file);
  return NULL;
}

bool MatrixFileNext(MatrixFile *file, MatrixEntry *entry)
{
  if (file->is_binary ? BinaryNext(&file->binary, entry) : MarketNext(&file->market, entry)) return true;
  file->header->checksum = file->input.checksum;
  return false;
}

void MatrixFileClose(MatrixFile *file)
{
  if (!file) return;
  MarketClose(&file->market);
  BinaryClose(&file->binary);
  TarballClose(file->tarball);
  InputClose(&file->input);
  free(file);
}
