/* The Matrix Market format, and a plain column of numbers, which is its array without the two lines of the header. */
#ifndef TSCSP_MARKET_H
#define TSCSP_MARKET_H

#include "matrixfile.h"
#include "text.h"

typedef enum {
  MARKET_REAL,
  MARKET_COMPLEX,
  MARKET_PATTERN,
  MARKET_INTEGER
} MarketField;

typedef enum {
  MARKET_GENERAL,
  MARKET_SYMMETRIC,
  MARKET_SKEW,
  MARKET_HERMITIAN
} MarketSymmetry;

typedef struct {
  Text           text;
  MatrixHeader   header;
  bool           is_vector, is_array, is_plain;
  bool           has_literals; /* a complex number was written as one word */
  MarketField    field;
  MarketSymmetry symmetry;
  int64_t        announced, read;
  int64_t        row, column; /* of an array's next value */
  MatrixEntry    mirror;      /* waits to be given out if its line is not 0 */
} Market;

/* With plain_rows above zero, a file with no banner may be a column of so many numbers */
bool MarketStart(Market *market, Input *input, int64_t plain_rows, MatrixHeader *header);
bool MarketNext(Market *market, MatrixEntry *entry);
void MarketClose(Market *market);

#endif
