#include "text.h"
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
  CONTROL         = 0,
  END_OF_DOS_FILE = 0x1A,
  NO_BREAK_SPACE  = 0xA0,
  MINUS_SIGN      = 0x2212,
  BYTE_ORDER_MARK = 0xFEFF
};

static const char digits[] = "0123456789";

/*
  The first code unit names the encoding. It is the byte-order mark, or an ASCII character with the zero bytes that pad it, which no
  text of one byte a character may have. UTF-32 comes first, since its units start as those of UTF-16 do.
*/
static const struct {
  const char *name, *mark;
  int         unit, padding; /* the bytes of a code unit, and where the zeros of an ASCII character start */
} wide_encodings[] = {
    {"UTF-32LE", "\xFF\xFE\0\0", 4, 1},
    {"UTF-32BE", "\0\0\xFE\xFF", 4, 0},
    {"UTF-16LE", "\xFF\xFE", 2, 1},
    {"UTF-16BE", "\xFE\xFF", 2, 0},
};

bool TextStart(Text *text, Input *input)
{
  const char *encoding = "UTF-8";

  *text = (Text){.input = input, .unit = 1};
  for (size_t i = 0; i < sizeof(wide_encodings) / sizeof(wide_encodings[0]) && text->unit == 1; i++) {
    const int unit = wide_encodings[i].unit;

    if (input->end < unit) continue;
    if (!InputStartsWith(input, wide_encodings[i].mark, unit) && memcmp(input->buffer + wide_encodings[i].padding, "\0\0\0", unit - 1) != 0) continue;
    encoding   = wide_encodings[i].name;
    text->unit = unit;
  }
  text->decoder = iconv_open("WCHAR_T", encoding);
  if ((intptr_t)text->decoder != -1) return true;
  text->decoder = NULL;
  return InputFail(input, "this system's iconv cannot decode %s. Install its conversion modules", encoding);
}

void TextClose(Text *text)
{
  if (text->decoder) iconv_close(text->decoder);
  text->decoder = NULL;
}

/* Fills the buffer of characters. False at the end, or on a fault. */
static bool Decode(Text *text)
{
  Input *input = text->input;

  text->next = text->end = 0;
  while (!text->end && InputPeek(input) != INPUT_END) {
    char      *from = (char *)input->buffer + input->next, *to = (char *)text->characters;
    size_t     left = input->end - input->next, room = sizeof(text->characters);
    const bool is_cut = iconv(text->decoder, &from, &left, &to, &room) == (size_t)-1 && errno == EINVAL;

    input->next = input->end - (int)left;
    text->end   = (int)((sizeof(text->characters) - room) / sizeof(wchar_t));
    if (text->end || (is_cut && InputRefill(input))) continue;
    /* A comment may be in any code page. So a byte that is not UTF-8 stands for itself, as in Latin-1. */
    text->characters[text->end++] = text->unit == 1 ? InputPeek(input) : '?';
    for (int i = 0; i < text->unit; i++) InputByte(input);
  }
  return text->end > 0;
}

/* Printable ASCII, '\n' for every line end, ' ' for every blank, CONTROL, or '?' for any other character */
static int NextCharacter(Text *text)
{
  const int  code         = text->next < text->end || Decode(text) ? text->characters[text->next++] : INPUT_END;
  const bool after_return = text->after_return;

  text->after_return = code == '\r';
  if (code >= ' ' && code <= '~') return code;
  switch (code) {
  case INPUT_END:
    return INPUT_END;
  case '\r':
    return '\n';
  case '\n':
    return after_return ? ' ' : '\n';
  case '\t':
  case '\f':
  case '\v':
  case END_OF_DOS_FILE:
  case NO_BREAK_SPACE:
  case BYTE_ORDER_MARK:
    return ' ';
  case MINUS_SIGN:
    return '-';
  default:
    return code < ' ' ? CONTROL : '?';
  }
}

/* Returns whether the line had anything in it, be it only its end */
static bool ReadLine(Text *text, bool comments)
{
  bool hidden = false, blank = true;
  int  length = 0, c;

  text->count    = 0;
  text->overlong = false;
  while ((c = NextCharacter(text)) != '\n' && c != INPUT_END) {
    blank = blank && c == ' ';
    /* Only at the start of a word: Windows prints a NaN as 1.#QNAN */
    hidden = hidden || (comments && !length && (c == '%' || c == '#'));
    if (c == CONTROL && !hidden)
      return InputFail(text->input, "a control character, such as a zero byte or a colour code. This is not plain Matrix Market text");
    if (hidden || c == ' ' || text->count > TEXT_WORDS) length = 0;
    else if (length == TEXT_WORD_SIZE - 1) text->overlong = true;
    else if (length || ++text->count <= TEXT_WORDS) {
      text->words[text->count - 1][length++] = (char)c;
      text->words[text->count - 1][length]   = '\0';
    }
  }
  text->ended = c == INPUT_END;
  return !text->ended || !blank;
}

bool TextNextLine(Text *text, bool comments)
{
  while (!text->ended) {
    text->input->line++;
    const bool exists = ReadLine(text, comments);

    if (text->input->fault->text[0]) return false;
    if (!exists && text->input->line > 1) text->input->line--;
    if (comments && text->overlong) return InputFail(text->input, "a word of more than %d characters is no number. Is the file damaged?", TEXT_WORD_SIZE - 1);
    if (text->count) return true;
  }
  return false;
}

/* Copies a decimal number in C's spelling. Fortran writes D or Q for E, and drops the letter before three digits. */
static bool SpellForC(const char word[], char number[])
{
  const size_t sign     = word[0] == '+' || word[0] == '-';
  const size_t integer  = strspn(word + sign, digits);
  const size_t point    = word[sign + integer] == '.';
  const size_t fraction = strspn(word + sign + integer + point, digits);
  const size_t mantissa = sign + integer + point + fraction;
  const char  *exponent = word + mantissa;

  if (!integer && !fraction) return false;
  memcpy(number, word, mantissa);
  number[mantissa] = '\0';
  if (!*exponent) return true;

  const bool letter = strchr("eEdDqQ", *exponent) != NULL;
  exponent += letter;
  const size_t exponent_sign = *exponent == '+' || *exponent == '-';
  const size_t places        = strspn(exponent + exponent_sign, digits);

  if (!places || exponent[exponent_sign + places]) return false;
  if (!letter && !(point && places == 3)) return false;
  number[mantissa] = 'e';
  memcpy(number + mantissa + 1, exponent, exponent_sign + places + 1);
  return true;
}

bool TextReal(Text *text, int word, double *value)
{
  const char *spelling = text->words[word], *unsigned_part = spelling + strspn(spelling, "+-");
  char        number[TEXT_WORD_SIZE + 1];

  if (SpellForC(spelling, number)) {
    *value = strtod(number, NULL);
    return isfinite(*value) || InputFail(text->input, "%.40s is too large for double precision. Scale the system", spelling);
  }
  if (!strncasecmp(unsigned_part, "nan", 3) || !strncasecmp(unsigned_part, "inf", 3))
    return InputFail(text->input, "\"%.40s\" is not finite. Look for the fault in the program that wrote the file", spelling);
  return InputFail(text->input, "\"%.40s\" is not a number. Write numbers as in -1.5e-3", spelling);
}

bool TextInteger(Text *text, int word, const char what[], int64_t *value)
{
  const char  *spelling = text->words[word];
  const size_t length   = strspn(spelling, digits);
  char         number[TEXT_WORD_SIZE + 1];

  if (length < 16 && !spelling[length]) {
    *value = 0;
    for (size_t i = 0; i < length; i++) *value = 10 * *value + (spelling[i] - '0');
    return true;
  }
  /* MATLAB's save -ascii and NumPy's savetxt write indices as 1.0e+00 */
  const double real = SpellForC(spelling, number) ? strtod(number, NULL) : NAN;

  if (real != floor(real)) return InputFail(text->input, "the %s \"%.40s\" is not a whole number", what, spelling);
  if (fabs(real) >= 1e15) return InputFail(text->input, "the %s %.40s is more than any file can hold", what, spelling);
  *value = (int64_t)real;
  return true;
}

bool TextEndsInComplex(const Text *text)
{
  if (text->count > TEXT_WORDS) return false;
  const char *last = text->words[text->count - 1];

  return strchr("iIjJm)", last[strlen(last) - 1]) != NULL;
}

/* Moves past blanks, and then past that text if it follows */
static bool Skip(const char **at, const char expected[])
{
  *at += strspn(*at, " ");
  if (strncasecmp(*at, expected, strlen(expected)) != 0) return false;
  *at += strlen(expected);
  return true;
}

typedef struct {
  double value;
  bool   has_sign, is_imaginary;
} Term;

/* A signed number, with or without an imaginary unit. The unit alone stands for 1. */
static bool ScanTerm(const char **at, Term *term)
{
  const bool plus = Skip(at, "+"), minus = Skip(at, "-"); /* a program that prints "%g+%gi" writes both */
  char       word[TEXT_WORD_SIZE], number[TEXT_WORD_SIZE + 1];

  *at += strspn(*at, " ");
  size_t length = strspn(*at, "0123456789.");

  if (length && (*at)[length] && strchr("eEdDqQ", (*at)[length])) {
    length += (*at)[length + 1] == '+' || (*at)[length + 1] == '-' ? 2 : 1;
    length += strspn(*at + length, digits);
  }
  snprintf(word, sizeof(word), "%.*s", (int)length, *at);
  if (length && !SpellForC(word, number)) return false;
  *at += length;
  const bool times = length && Skip(at, "*");

  term->value        = (minus ? -1 : 1) * (length ? strtod(number, NULL) : 1);
  term->has_sign     = plus || minus;
  term->is_imaginary = Skip(at, "im") || Skip(at, "i") || Skip(at, "j");
  return term->is_imaginary || (length && !times);
}

static bool ScanComplex(const char *at, double *real, double *imaginary)
{
  const bool bracketed = Skip(&at, "(");
  Term       first, second = {0};

  if (!ScanTerm(&at, &first)) return false;
  if (bracketed && Skip(&at, ",")) {
    if (first.is_imaginary || !ScanTerm(&at, &second) || second.is_imaginary) return false;
  } else if (!first.is_imaginary && *at != ')') {
    if (!ScanTerm(&at, &second) || !second.has_sign || !second.is_imaginary) return false;
  }
  *real      = first.is_imaginary ? 0 : first.value;
  *imaginary = first.is_imaginary ? first.value : second.value;
  return (!bracketed || Skip(&at, ")")) && !*at;
}

bool TextComplex(Text *text, int word, double *real, double *imaginary)
{
  char spelling[TEXT_WORDS * TEXT_WORD_SIZE] = "";
  int  used                                  = 0;

  for (int i = word; i < text->count; i++) used += snprintf(spelling + used, sizeof(spelling) - used, i > word ? " %s" : "%s", text->words[i]);
  if (!ScanComplex(spelling, real, imaginary)) return InputFail(text->input, "\"%.80s\" is not one finite complex number. Write it as in 4-1.5e-3i", spelling);
  return (isfinite(*real) && isfinite(*imaginary)) || InputFail(text->input, "%.80s is too large for double precision. Scale the system", spelling);
}
