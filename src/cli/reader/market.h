/* The Matrix Market format. */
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
  bool           is_vector, is_array;
  MarketField    field;
  MarketSymmetry symmetry;
  int64_t        announced, read;
  int64_t        row, column; /* of an array's next value */
  MatrixEntry    mirror;      /* waits to be given out if its line is not 0 */
} Market;

bool MarketStart(Market *market, Input *input, MatrixHeader *header);
bool MarketNext(Market *market, MatrixEntry *entry);

#endif
