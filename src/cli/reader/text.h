/* Lines of words and numbers, whatever the encoding and the line ends. */
#ifndef TSCSP_TEXT_H
#define TSCSP_TEXT_H

#include "input.h"
#include <iconv.h>
#include <stddef.h>

enum {
  TEXT_WORDS     = 8,   /* as in 1 2 ( 3 + 4i ), and one to spare */
  TEXT_WORD_SIZE = 400, /* any double printed with %f */
  TEXT_DECODED   = 4096 /* characters from one call of iconv(), enough to hide what a call costs */
};

typedef struct {
  Input  *input;
  iconv_t decoder;
  int     unit; /* bytes in a code unit */
  wchar_t characters[TEXT_DECODED];
  int     next, end;
  bool    after_return, ended;
  int     count; /* words on the line; it stops at TEXT_WORDS + 1 */
  bool    overlong;
  char    words[TEXT_WORDS][TEXT_WORD_SIZE];
} Text;

/* False on a fault. TextClose() must follow in either case. */
bool TextStart(Text *text, Input *input);
void TextClose(Text *text);

/* Moves to the next line that has a word. With `comments`, a word that starts with % or # hides the rest. False at the end, or on a fault. */
bool TextNextLine(Text *text, bool comments);

/* False, with a fault, unless the word is a finite number or a whole number. `what` names it in the message. */
bool TextReal(Text *text, int word, double *value);
bool TextInteger(Text *text, int word, const char what[], int64_t *value);

/* Whether the line ends in a complex number written as one: 4+1i, 4 + 1j, 1im, (4+1j) or (4,1) */
bool TextEndsInComplex(const Text *text);
/* Reads such a number, from that word to the end of the line */
bool TextComplex(Text *text, int word, double *real, double *imaginary);

#endif
