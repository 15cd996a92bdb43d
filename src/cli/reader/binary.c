#include "binary.h"
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define BinaryFail(binary, ...) InputFail((binary)->values, __VA_ARGS__)

/* Each object in a file starts with the number of its class */
enum {
  FIRST_CLASS  = 1211211,
  VECTOR_CLASS = 1211214,
  MATRIX_CLASS = 1211216,
  LAST_CLASS   = 1211230,
  DENSE_MARK   = -1
};

static bool ReadBigEndian(Input *input, int size, uint64_t *bits)
{
  *bits = 0;
  for (int i = 0; i < size; i++) {
    const int byte = InputByte(input);

    if (byte == INPUT_END) return InputFail(input, "the file is truncated: copy or write it again");
    *bits = *bits << 8 | byte;
  }
  return true;
}

static bool ReadInteger(const Binary *binary, Input *input, int64_t *value)
{
  uint64_t bits;

  if (!ReadBigEndian(input, binary->index_size, &bits)) return false;
  *value = binary->index_size == 4 ? (int32_t)bits : (int64_t)bits;
  return true;
}

static bool ReadReal(Input *input, double *value)
{
  uint64_t bits;

  if (!ReadBigEndian(input, sizeof(bits), &bits)) return false;
  memcpy(value, &bits, sizeof(bits));
  return true;
}

/* 0 if no object starts there */
static int64_t ClassAt(Binary *binary, int64_t offset, int64_t length)
{
  int64_t id;

  if (offset + binary->index_size > length || !InputSeek(binary->values, offset) || !ReadInteger(binary, binary->values, &id)) return 0;
  return id >= FIRST_CLASS && id <= LAST_CLASS ? id : 0;
}

static bool ReadSizes(Binary *binary, int64_t offset, int64_t length)
{
  const int64_t id = ClassAt(binary, offset, length), limit = (int64_t)1 << 56;
  MatrixHeader *header  = &binary->header;
  int64_t       entries = DENSE_MARK;

  if (id != MATRIX_CLASS && id != VECTOR_CLASS) return BinaryFail(binary, "this PETSc binary file starts with neither a Mat nor a Vec. Save one by itself");
  binary->is_vector = id == VECTOR_CLASS;
  header->columns   = 1;
  if (!ReadInteger(binary, binary->values, &header->rows)) return false;
  if (!binary->is_vector && !(ReadInteger(binary, binary->values, &header->columns) && ReadInteger(binary, binary->values, &entries))) return false;
  binary->is_sparse = entries != DENSE_MARK;
  if (header->rows < 1 || header->columns < 1 || header->rows > limit / (binary->is_sparse ? 1 : header->columns) || entries < DENSE_MARK || entries > limit)
    return BinaryFail(binary, "the header's sizes (%" PRId64 " x %" PRId64 ", %" PRId64 " entries) are impossible. Write the file again", header->rows,
                      header->columns, entries);
  binary->announced      = binary->is_sparse ? entries : header->rows * header->columns;
  binary->lengths_offset = offset + binary->index_size * (binary->is_vector ? 2 : 4);
  binary->columns_offset = binary->lengths_offset + (binary->is_sparse ? binary->index_size * header->rows : 0);
  binary->values_offset  = binary->columns_offset + (binary->is_sparse ? binary->index_size * entries : 0);
  return true;
}

/* The file does not name its scalar type: it is the one with which the object ends where the file does, or where another starts */
static bool FindScalarType(Binary *binary, int64_t length, int64_t *end)
{
  const int64_t part = (int64_t)sizeof(double) * binary->announced;

  for (int parts = 1; parts <= 2; parts++) {
    *end               = binary->values_offset + parts * part;
    binary->is_complex = parts == 2;
    if (*end == length || ClassAt(binary, *end, length)) return true;
  }
  return BinaryFail(binary,
                    "the header announces %" PRId64 " x %" PRId64 " with %" PRId64 " entries, which take %" PRId64 " bytes if real and %" PRId64
                    " if complex, but the file has %" PRId64 ". It is truncated, or not in double precision: write it again",
                    binary->header.rows, binary->header.columns, binary->announced, *end - part, *end, length);
}

/* The first three bytes of every class number */
static bool StartsWithNarrowClass(const Input *input)
{
  return InputStartsWith(input, "\x00\x12\x7B", 3);
}

bool BinaryRecognize(const Input *input)
{
  return StartsWithNarrowClass(input) || InputStartsWith(input, "\0\0\0\0\x00\x12\x7B", 7);
}

static bool OpenArray(const Binary *binary, Input *array, int64_t offset)
{
  return InputOpen(array, binary->values->path, binary->values->fault) && InputSeek(array, offset);
}

bool BinaryStart(Binary *binary, Input *input, bool prefer_vector, MatrixHeader *header)
{
  int64_t length, end;

  binary->values     = input;
  binary->index_size = StartsWithNarrowClass(input) ? 4 : 8;
  if (!InputLength(input, &length) || !ReadSizes(binary, 0, length) || !FindScalarType(binary, length, &end)) return false;
  if (prefer_vector && !binary->is_vector && ClassAt(binary, end, length) == VECTOR_CLASS)
    if (!ReadSizes(binary, end, length) || !FindScalarType(binary, length, &end)) return false;
  *header = binary->header;
  snprintf(header->format, sizeof(header->format), "PETSc binary, %s %s, %d-bit indices", binary->is_complex ? "complex" : "real",
           binary->is_vector ? "Vec" : "Mat", 8 * binary->index_size);
  if (binary->is_sparse && !(OpenArray(binary, &binary->lengths, binary->lengths_offset) && OpenArray(binary, &binary->columns, binary->columns_offset)))
    return false;
  return InputSeek(input, binary->values_offset);
}

static bool NextSparsePosition(Binary *binary, MatrixEntry *entry)
{
  while (!binary->left_in_row && binary->rows_started < binary->header.rows) {
    if (!ReadInteger(binary, &binary->lengths, &binary->left_in_row)) return false;
    binary->rows_started++;
  }
  if (!binary->left_in_row && binary->read == binary->announced) return false;
  if (binary->left_in_row <= 0 || binary->left_in_row > binary->announced - binary->read)
    return BinaryFail(binary, "at row %" PRId64 ", the row lengths do not add up to the header's %" PRId64 " entries. The file is damaged: write it again",
                      binary->rows_started - 1, binary->announced);
  binary->left_in_row--;
  entry->row = binary->rows_started - 1;
  if (!ReadInteger(binary, &binary->columns, &entry->column)) return false;
  if (entry->column >= 0 && entry->column < binary->header.columns) return true;
  return BinaryFail(binary, "in row %" PRId64 ", column index %" PRId64 " is out of the range 0 to %" PRId64 ". The file is damaged: write it again",
                    entry->row, entry->column, binary->header.columns - 1);
}

bool BinaryNext(Binary *binary, MatrixEntry *entry)
{
  *entry = (MatrixEntry){.row = binary->read / binary->header.columns, .column = binary->read % binary->header.columns};
  if (binary->is_sparse ? !NextSparsePosition(binary, entry) : binary->read == binary->announced) return false;
  binary->read++;
  if (!ReadReal(binary->values, &entry->real) || (binary->is_complex && !ReadReal(binary->values, &entry->imaginary))) return false;
  if (isfinite(entry->real) && isfinite(entry->imaginary)) return true;
  return BinaryFail(binary, "the value in row %" PRId64 ", column %" PRId64 " is not finite. Look for the fault in the program that wrote the file", entry->row,
                    entry->column);
}

void BinaryClose(Binary *binary)
{
  InputClose(&binary->lengths);
  InputClose(&binary->columns);
}
