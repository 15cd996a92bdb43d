#include "market.h"
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define MarketFail(market, ...) InputFail((market)->text.input, __VA_ARGS__)

static const char        example_banner[] = "%%MatrixMarket matrix coordinate complex symmetric";
static const char *const objects[]        = {"matrix", "vector", NULL};
static const char *const storages[]       = {"coordinate", "array", NULL};
static const char *const fields[]         = {"real", "complex", "pattern", "integer", "double", "unsigned-integer", NULL};
static const char *const symmetries[]     = {"general", "symmetric", "skew-symmetric", "hermitian", NULL};

static bool ReadKeyword(Market *market, int word, const char *const keywords[], const char choices[], int *choice)
{
  const Text *text = &market->text;

  if (word >= text->count) return MarketFail(market, "the banner ends where %s should follow, as in \"%s\"", choices, example_banner);
  for (*choice = 0; keywords[*choice]; ++*choice)
    if (!strcasecmp(text->words[word], keywords[*choice])) return true;
  return MarketFail(market, "the banner has \"%.40s\" where %s should be", text->words[word], choices);
}

static bool StartsWithNumber(const Text *text)
{
  return strchr("0123456789+-.(", text->words[0][0]) && !text->overlong;
}

/* Skips the comments above the banner, and gives the word that follows "%%MatrixMarket". A plain column has none, and gives 0. */
static bool FindBanner(Market *market, bool may_be_plain, int *word)
{
  Text *text       = &market->text;
  bool  has_a_line = false;

  while (TextNextLine(text, false)) {
    const char *first = text->words[0], *name = first + strspn(first, "%");

    has_a_line = true;
    *word      = 0;
    if (may_be_plain && StartsWithNumber(text)) return true;
    if (first[0] != '%' && first[0] != '#') break;
    *word = !*name && text->count > 2 ? 2 : 1;
    if (*word == 2) name = text->words[1];
    /* A comment may well start with the format's name */
    if (!strcasecmp(name, "MatrixMarket") && (first[1] == '%' || (text->count > *word && !strcasecmp(text->words[*word], "matrix")))) return true;
  }
  if (!has_a_line) return MarketFail(market, "the file is empty");
  return MarketFail(market, "this is neither PETSc binary nor Matrix Market, whose first line is a banner such as \"%s\"%s", example_banner,
                    may_be_plain ? ", nor a plain column of numbers" : "");
}

static bool ReadBanner(Market *market, int word)
{
  int object, storage, field, symmetry;

  if (!ReadKeyword(market, word, objects, "matrix or vector", &object) || !ReadKeyword(market, word + 1, storages, "coordinate or array", &storage) ||
      !ReadKeyword(market, word + 2, fields, "real, complex, integer or pattern", &field) ||
      !ReadKeyword(market, word + 3, symmetries, "general, symmetric, skew-symmetric or hermitian", &symmetry))
    return false;
  market->is_vector = object;
  market->is_array  = storage;
  market->field     = field <= MARKET_INTEGER ? (MarketField)field : MARKET_REAL;
  market->symmetry  = (MarketSymmetry)symmetry;
  if (market->is_array && market->field == MARKET_PATTERN) return MarketFail(market, "an array cannot be a pattern. Correct the banner");
  snprintf(market->header.format, sizeof(market->header.format), "Matrix Market, %s %s %s", storages[storage], fields[field], symmetries[symmetry]);
  return true;
}

/* A comma may split one number or join two, so it is named before the words are counted */
static bool ExpectNumbers(Market *market, int count, const char indices[], const char values[])
{
  const Text *text = &market->text;

  for (int i = 0; i < text->count && i < TEXT_WORDS; i++)
    if (strpbrk(text->words[i], ",;"))
      return MarketFail(market, "\"%.40s\" has a %s. Write a decimal point, no thousands separator, and blanks between numbers", text->words[i],
                        strchr(text->words[i], ',') ? "comma" : "semicolon");
  if (text->count == count) return true;
  if (market->is_plain)
    return MarketFail(
        market,
        "several numbers on a line may be the parts of a complex one, or several columns. Write one a line, as in 4+1i, or add a Matrix Market banner and sizes");
  return MarketFail(market, "expected %d number%s (%s%s%s) but found %s%d. %s", count, count == 1 ? "" : "s", indices, *indices && *values ? ", " : "", values,
                    text->count > TEXT_WORDS ? "at least " : "", text->count,
                    text->ended && text->count < count ? "The file is truncated: copy or write it again" : "Correct the line, or the banner");
}

static bool ReadSize(Market *market, int word, const char what[], int64_t least, int64_t *size)
{
  if (!TextInteger(&market->text, word, what, size)) return false;
  return *size >= least || MarketFail(market, "the %s is %" PRId64 ", but must be at least %" PRId64, what, *size, least);
}

static int64_t FirstStoredRow(const Market *market, int64_t column)
{
  return market->symmetry == MARKET_GENERAL ? 0 : column + (market->symmetry == MARKET_SKEW);
}

static bool ReadSizes(Market *market)
{
  MatrixHeader *header     = &market->header;
  const int     dimensions = market->is_vector ? 1 : 2;

  if (!TextNextLine(&market->text, true)) return MarketFail(market, "the file ends before the line of sizes. It is truncated: copy or write it again");
  header->size_line = market->text.input->line;
  header->columns   = 1;
  if (!ExpectNumbers(market, dimensions + !market->is_array, market->is_vector ? "rows" : "rows, columns", market->is_array ? "" : "entries")) return false;
  if (!ReadSize(market, 0, "number of rows", 1, &header->rows)) return false;
  if (!market->is_vector && !ReadSize(market, 1, "number of columns", 1, &header->columns)) return false;
  if (market->symmetry != MARKET_GENERAL && header->rows != header->columns)
    return MarketFail(market, "a %s matrix must be square, but this is %" PRId64 " x %" PRId64 ". Correct the sizes, or say \"general\" in the banner",
                      symmetries[market->symmetry], header->rows, header->columns);
  if (!market->is_array) return ReadSize(market, dimensions, "number of entries", 0, &market->announced);

  if (header->rows > INT64_MAX / 2 / header->columns)
    return MarketFail(market, "%" PRId64 " x %" PRId64 " values are more than any file can hold. Correct the sizes", header->rows, header->columns);
  market->row = FirstStoredRow(market, 0);
  if (market->symmetry == MARKET_GENERAL) market->announced = header->rows * header->columns;
  else market->announced = (header->rows - market->row) * (header->rows - market->row + 1) / 2;
  return true;
}

/* The search for the banner has read the first number, and kept any comment after it */
static void StartPlain(Market *market, int64_t rows)
{
  Text *text = &market->text;

  for (int i = 1; i < text->count && i < TEXT_WORDS; i++) {
    if (strchr("%#", text->words[i][0])) text->count = i;
  }
  market->is_plain = market->is_array = true;
  market->announced = market->header.rows = rows;
  market->header.columns                  = 1;
  snprintf(market->header.format, sizeof(market->header.format), "a plain column of numbers");
}

bool MarketStart(Market *market, Input *input, int64_t plain_rows, MatrixHeader *header)
{
  int word = 0;

  market->header = *header;
  if (!TextStart(&market->text, input) || !FindBanner(market, plain_rows > 0, &word)) return false;
  if (!word) StartPlain(market, plain_rows);
  else if (!ReadBanner(market, word) || !ReadSizes(market)) return false;
  *header = market->header;
  return true;
}

static bool ReadIndex(Market *market, int word, const char what[], int64_t size, int64_t *index)
{
  if (!TextInteger(&market->text, word, what, index)) return false;
  if (*index < 1 || *index > size)
    return MarketFail(market, "%s %" PRId64 " is out of the range 1 to %" PRId64 " that line %" PRId64 " gives. %s", what, *index, size,
                      market->header.size_line, *index ? "Correct the index or the sizes" : "Matrix Market counts from 1: add 1 to every index");
  --*index;
  return true;
}

static bool ReadEntry(Market *market, MatrixEntry *entry)
{
  static const char *const index_names[] = {"", "row", "row, column"};
  static const char *const value_names[] = {"", "value", "real part, imaginary part"};
  const int                indices       = market->is_array ? 0 : market->is_vector ? 1 : 2;
  const bool               is_literal    = market->field != MARKET_PATTERN && market->text.count > indices && TextEndsInComplex(&market->text);
  /* A program that writes 4+1i may write 4 for 4+0i. On a last line with no end, the rest may be cut off. */
  const bool omits_zero = market->has_literals && market->text.count == indices + 1 && !market->text.ended;
  const int  values     = market->field == MARKET_PATTERN ? 0 : market->field == MARKET_COMPLEX && !omits_zero ? 2 : 1;

  *entry = (MatrixEntry){.row = market->row, .column = market->column, .line = market->text.input->line, .real = 1};
  if (market->is_array && ++market->row == market->header.rows) market->row = FirstStoredRow(market, ++market->column);
  if (is_literal) market->has_literals = true;
  else if (!ExpectNumbers(market, indices + values, index_names[indices], value_names[values])) return false;
  if (indices > 0 && !ReadIndex(market, 0, "row index", market->header.rows, &entry->row)) return false;
  if (indices > 1 && !ReadIndex(market, 1, "column index", market->header.columns, &entry->column)) return false;
  if (is_literal) return TextComplex(&market->text, indices, &entry->real, &entry->imaginary);
  if (values > 0 && !TextReal(&market->text, indices, &entry->real)) return false;
  return values < 2 || TextReal(&market->text, indices + 1, &entry->imaginary);
}

static bool ApplySymmetry(Market *market, const MatrixEntry *entry)
{
  const bool skew = market->symmetry == MARKET_SKEW, hermitian = market->symmetry == MARKET_HERMITIAN;

  if (entry->row == entry->column) {
    if (skew && (entry->real != 0 || entry->imaginary != 0)) return MarketFail(market, "a skew-symmetric matrix has a zero diagonal. Correct the banner");
    if (hermitian && fabs(entry->imaginary) > 1e-12 * fabs(entry->real))
      return MarketFail(market, "a hermitian matrix has a real diagonal. If this one equals its transpose, say \"symmetric\" in the banner");
  } else if (market->symmetry != MARKET_GENERAL) {
    market->mirror = (MatrixEntry){.row       = entry->column,
                                   .column    = entry->row,
                                   .line      = -entry->line,
                                   .real      = skew ? -entry->real : entry->real,
                                   .imaginary = skew || hermitian ? -entry->imaginary : entry->imaginary};
  }
  return true;
}

bool MarketNext(Market *market, MatrixEntry *entry)
{
  if (market->mirror.line) {
    *entry              = market->mirror;
    market->mirror.line = 0;
    return true;
  }
  /* The search for the banner has read the first line of a plain column */
  const bool goes_on = (market->is_plain && !market->read) || TextNextLine(&market->text, true);

  if (market->is_plain && goes_on == (market->read == market->announced))
    return MarketFail(market, "the column %s %" PRId64 " numbers, but the matrix has %" PRId64 " rows. Is this the right file?",
                      goes_on ? "goes on after" : "ends after", market->read, market->announced);
  if (!goes_on) {
    if (market->read == market->announced) return false;
    return MarketFail(market,
                      "the file ends after %" PRId64 " of the %" PRId64 " entries that line %" PRId64 " announces. It is truncated, or that line is wrong",
                      market->read, market->announced, market->header.size_line);
  }
  if (market->read == market->announced)
    return MarketFail(market, "the file goes on after the %" PRId64 " entries that line %" PRId64 " announces. Correct that line, or remove the rest",
                      market->announced, market->header.size_line);
  market->read++;
  return ReadEntry(market, entry) && ApplySymmetry(market, entry);
}

void MarketClose(Market *market)
{
  TextClose(&market->text);
}
