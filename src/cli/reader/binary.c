#include "binary.h"
#include "info.h"
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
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
static int64_t ClassAt(Binary *binary, int64_t offset)
{
  int64_t id;

  if (offset + binary->index_size > binary->length || !InputSeek(binary->values, offset) || !ReadInteger(binary, binary->values, &id)) return 0;
  return id >= FIRST_CLASS && id <= LAST_CLASS ? id : 0;
}

static bool ReadSizes(Binary *binary, int64_t offset, BinaryObject *object)
{
  const int64_t id = ClassAt(binary, offset), limit = (int64_t)1 << 56;
  int64_t       entries = DENSE_MARK;

  if (id != MATRIX_CLASS && id != VECTOR_CLASS)
    return BinaryFail(binary, "this PETSc binary file holds an object that is neither a Mat nor a Vec. Save those by themselves%s",
                      offset ? ", or name one before it by its number, as in FILE:1" : "");
  *object = (BinaryObject){.is_vector = id == VECTOR_CLASS, .columns = 1};
  if (!ReadInteger(binary, binary->values, &object->rows)) return false;
  if (!object->is_vector && !(ReadInteger(binary, binary->values, &object->columns) && ReadInteger(binary, binary->values, &entries))) return false;
  object->is_sparse = entries != DENSE_MARK;
  if (object->rows < 1 || object->columns < 1 || object->rows > limit / (object->is_sparse ? 1 : object->columns) || entries < DENSE_MARK || entries > limit)
    return BinaryFail(binary, "the header's sizes (%" PRId64 " x %" PRId64 ", %" PRId64 " entries) are impossible. Write the file again", object->rows,
                      object->columns, entries);
  object->entries        = object->is_sparse ? entries : object->rows * object->columns;
  object->lengths_offset = offset + binary->index_size * (object->is_vector ? 2 : 4);
  object->columns_offset = object->lengths_offset + (object->is_sparse ? binary->index_size * object->rows : 0);
  object->values_offset  = object->columns_offset + (object->is_sparse ? binary->index_size * entries : 0);
  return true;
}

static void SetScalarType(BinaryObject *object, bool is_complex)
{
  object->is_complex = is_complex;
  object->end        = object->values_offset + (is_complex ? 2 : 1) * (int64_t)sizeof(double) * object->entries;
}

/* The file does not name its scalar type: it is the one with which the object ends where the file does, or where another starts */
static bool FindScalarType(Binary *binary, BinaryObject *object)
{
  for (int is_complex = 0; is_complex <= 1; is_complex++) {
    SetScalarType(object, is_complex);
    if (object->end == binary->length || ClassAt(binary, object->end)) return true;
  }
  return BinaryFail(binary,
                    "the header announces %" PRId64 " x %" PRId64 " with %" PRId64 " entries, which take %" PRId64 " bytes if real and %" PRId64
                    " if complex, but the file has %" PRId64
                    ". It is truncated, or not in double precision, or two viewers have written over each other: write it again, a file for each viewer",
                    object->rows, object->columns, object->entries, (object->values_offset + object->end) / 2, object->end, binary->length);
}

typedef enum {
  KIND_SQUARE,
  KIND_OBLONG,
  KIND_VECTOR,
  KINDS
} Kind;

/* An object, and how many come before it: in all, and of the Mats */
typedef struct {
  BinaryObject object;
  int64_t      earlier, earlier_matrices;
} Found;

/* What a pass over the headers has found */
typedef struct {
  int64_t total, counts[KINDS];
  Found   first[KINDS], placed, last; /* placed is the square Mat at the role's place */
  bool    vectors_differ;
} Contents;

/* It stops after that many objects */
static bool Survey(Binary *binary, int64_t most, int place, Contents *contents)
{
  *contents = (Contents){0};
  for (int64_t offset = 0; offset < binary->length && contents->total < most; offset = contents->last.object.end) {
    Found               found  = {.earlier = contents->total, .earlier_matrices = contents->total - contents->counts[KIND_VECTOR]};
    const BinaryObject *object = &found.object, *vector = &contents->first[KIND_VECTOR].object;

    if (!ReadSizes(binary, offset, &found.object) || !FindScalarType(binary, &found.object)) return false;
    const Kind kind = object->is_vector ? KIND_VECTOR : object->rows == object->columns ? KIND_SQUARE : KIND_OBLONG;

    if (kind == KIND_SQUARE && contents->counts[kind] == place) contents->placed = found;
    if (!contents->counts[kind]++) contents->first[kind] = found;
    if (kind == KIND_VECTOR && (object->rows != vector->rows || object->is_complex != vector->is_complex)) contents->vectors_differ = true;
    contents->last = found;
    contents->total++;
  }
  return true;
}

/* The square Mats are the matrices, in order. The columns are all the Vecs, or the one other Mat. NULL if that leaves a doubt. */
static const Found *Choose(const Contents *contents, MatrixRole role)
{
  const int64_t squares = contents->counts[KIND_SQUARE], oblongs = contents->counts[KIND_OBLONG], vectors = contents->counts[KIND_VECTOR];
  const bool    holds_the_matrix = role.is_columns && role.matrices_in_file > 0;

  if (contents->total == 1 && !holds_the_matrix) return &contents->last;
  if (!role.is_columns) return squares == 1 ? &contents->first[KIND_SQUARE] : squares > 1 && squares == role.matrices_in_file ? &contents->placed : NULL;
  if (vectors) return oblongs || contents->vectors_differ ? NULL : &contents->first[KIND_VECTOR];
  return oblongs == 1 ? &contents->first[KIND_OBLONG] : NULL;
}

static bool RefuseChoice(Binary *binary, const Contents *contents, MatrixRole role)
{
  if (contents->total == 1) return BinaryFail(binary, "this file holds the matrix and nothing else. Give the vectors in another file");
  return BinaryFail(binary,
                    "it is not clear which of the %" PRId64 " objects (square Mats: %" PRId64 ", other Mats: %" PRId64 ", Vecs: %" PRId64
                    ") %s. Name one by its number, as in FILE:2",
                    contents->total, contents->counts[KIND_SQUARE], contents->counts[KIND_OBLONG], contents->counts[KIND_VECTOR],
                    role.is_columns ? "holds the vectors" : "is the matrix");
}

static bool FindObject(Binary *binary, const char number[], MatrixRole role, Found *found)
{
  const int64_t wanted = strtoll(number, NULL, 10);
  Contents      contents;

  if (number[0] && (wanted < 1 || number[strspn(number, "0123456789")]))
    return BinaryFail(binary, "\"%.40s\" is not the number of an object. They count from 1, as in FILE:2", number);
  if (!Survey(binary, number[0] ? wanted : INT64_MAX, role.place, &contents)) return false;
  if (number[0] && contents.total < wanted)
    return BinaryFail(binary, "there is no object %" PRId64 ", since the file ends after %" PRId64, wanted, contents.total);
  const Found *chosen = number[0] ? &contents.last : Choose(&contents, role);

  if (!chosen) return RefuseChoice(binary, &contents, role);
  *found          = *chosen;
  binary->vectors = !found->object.is_vector ? 0 : number[0] ? 1 : contents.counts[KIND_VECTOR];
  return true;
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

static void Describe(const Binary *binary, int64_t earlier, MatrixHeader *header)
{
  const BinaryObject *object = &binary->object;
  char                what[64];

  if (binary->vectors > 1) snprintf(what, sizeof(what), "%" PRId64 " Vecs", binary->vectors);
  else if (earlier || object->end < binary->length) snprintf(what, sizeof(what), "object %" PRId64 ", a %s", earlier + 1, object->is_vector ? "Vec" : "Mat");
  else snprintf(what, sizeof(what), "a %s", object->is_vector ? "Vec" : "Mat");
  header->rows    = object->rows;
  header->columns = object->is_vector ? binary->vectors : object->columns;
  snprintf(header->format, sizeof(header->format), "PETSc binary, %s, %d-bit indices, taken for %s scalars in double precision", what, 8 * binary->index_size,
           object->is_complex ? "complex" : "real");
}

bool BinaryStart(Binary *binary, Input *input, const char number[], MatrixRole role, MatrixHeader *header)
{
  const BinaryObject *object = &binary->object;
  Found               found;

  binary->values     = input;
  binary->index_size = StartsWithNarrowClass(input) ? 4 : 8;
  if (!InputLength(input, &binary->length) || !FindObject(binary, number, role, &found)) return false;
  binary->object = found.object;
  Describe(binary, found.earlier, header);
  if (!role.is_columns && !object->is_vector && !InfoReadBlockSize(input->path, found.earlier_matrices, object->rows, &header->block_size, input->fault))
    return false;
  if (object->is_sparse && !(OpenArray(binary, &binary->lengths, object->lengths_offset) && OpenArray(binary, &binary->columns, object->columns_offset)))
    return false;
  return InputSeek(input, object->values_offset);
}

static bool NextSparsePosition(Binary *binary, MatrixEntry *entry)
{
  const BinaryObject *object = &binary->object;

  while (!binary->left_in_row && binary->rows_started < object->rows) {
    if (!ReadInteger(binary, &binary->lengths, &binary->left_in_row)) return false;
    binary->rows_started++;
  }
  if (!binary->left_in_row && binary->read == object->entries) return false;
  if (binary->left_in_row <= 0 || binary->left_in_row > object->entries - binary->read)
    return BinaryFail(binary, "at row %" PRId64 ", the row lengths do not add up to the header's %" PRId64 " entries. The file is damaged: write it again",
                      binary->rows_started - 1, object->entries);
  binary->left_in_row--;
  entry->row = binary->rows_started - 1;
  if (!ReadInteger(binary, &binary->columns, &entry->column)) return false;
  if (entry->column >= 0 && entry->column < object->columns) return true;
  return BinaryFail(binary, "in row %" PRId64 ", column index %" PRId64 " is out of the range 0 to %" PRId64 ". The file is damaged: write it again",
                    entry->row, entry->column, object->columns - 1);
}

/* All have one scalar type. To find it anew would mean a step back, for which gzip starts from the beginning. */
static bool NextVector(Binary *binary)
{
  const bool   is_complex = binary->object.is_complex;
  BinaryObject next       = binary->object;

  do {
    if (!ReadSizes(binary, next.end, &next) || !(next.is_vector || FindScalarType(binary, &next))) return false;
  } while (!next.is_vector);
  SetScalarType(&next, is_complex);
  binary->object = next;
  binary->read   = 0;
  binary->vector++;
  return true;
}

bool BinaryNext(Binary *binary, MatrixEntry *entry)
{
  const BinaryObject *object = &binary->object;

  if (binary->read == object->entries && binary->vector + 1 < binary->vectors && !NextVector(binary)) return false;
  *entry = (MatrixEntry){.row = binary->read / object->columns, .column = binary->vector + binary->read % object->columns};
  if (object->is_sparse ? !NextSparsePosition(binary, entry) : binary->read == object->entries) return false;
  binary->read++;
  if (!ReadReal(binary->values, &entry->real) || (object->is_complex && !ReadReal(binary->values, &entry->imaginary))) return false;
  if (isfinite(entry->real) && isfinite(entry->imaginary)) return true;
  return BinaryFail(binary, "the value in row %" PRId64 ", column %" PRId64 " is not finite. Look for the fault in the program that wrote the file", entry->row,
                    entry->column);
}

void BinaryClose(Binary *binary)
{
  InputClose(&binary->lengths);
  InputClose(&binary->columns);
}
