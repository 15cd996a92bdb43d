/* The bytes of a file, gzipped or not, and the first fault found in it. */
#ifndef TSCSP_INPUT_H
#define TSCSP_INPUT_H

#include <stdbool.h>
#include <stdint.h>
#include <zlib.h>

enum {
  FAULT_SIZE        = 1536,
  PATH_SIZE         = 4096,
  MEMBER_SIZE       = 256, /* the name of a file in an archive */
  INPUT_BUFFER_SIZE = 1 << 15,
  INPUT_END         = -1
};

/* "file:line: cause and cure", or empty */
typedef struct {
  char text[FAULT_SIZE];
} Fault;

/* Returns the number of bytes, and 0 at the end or on a fault */
typedef int InputSource(void *context, unsigned char bytes[], int size);

typedef struct {
  const char   *path;
  Fault        *fault;
  gzFile        stream; /* NULL unless it is a file */
  InputSource  *source;
  void         *context;
  int64_t       line;     /* for messages; 0 in a file without lines */
  uLong         checksum; /* CRC-32 of the bytes of a file so far, once unpacked */
  int           next, end;
  unsigned char buffer[INPUT_BUFFER_SIZE];
} Input;

/* Keeps the first fault only, and returns false. Line 0 is left out of the message. */
bool FaultSet(Fault *fault, const char path[], int64_t line, const char format[], ...) __attribute__((format(printf, 4, 5)));
#define InputFail(input, ...) (FaultSet((input)->fault, (input)->path, (input)->line, __VA_ARGS__), false)

/* After InputOpen(), the buffer holds the start of the file. */
bool InputOpen(Input *input, const char path[], Fault *fault);
/* Likewise for bytes that are no file, and cannot be read twice */
bool InputOpenOn(Input *input, const char label[], Fault *fault, InputSource *source, void *context);
bool InputIsPipe(const Input *input);
void InputClose(Input *input);
/* Keeps the bytes that are unread, and returns whether it has added any */
bool InputRefill(Input *input);
void InputSkipRest(Input *input);
bool InputSeek(Input *input, int64_t offset);
/* The length once unpacked. Leaves the position undefined. */
bool InputLength(Input *input, int64_t *length);
bool InputStartsWith(const Input *input, const char bytes[], int count);

/* Splits ARCHIVE:MEMBER or FILE:NUMBER, unless a file has that very name. Returns the member, which may be empty. */
const char *PathSplit(const char path[], char file[PATH_SIZE]);
bool        PathIsRegular(const char path[]);
bool        PathsAreSameFile(const char a[], const char b[]);
/* The length of its ending .gz, or 0 if it has none */
size_t PathGzipEnding(const char path[]);

static inline int InputPeek(Input *input)
{
  return input->next < input->end || InputRefill(input) ? input->buffer[input->next] : INPUT_END;
}

static inline int InputByte(Input *input)
{
  const int byte = InputPeek(input);

  if (byte != INPUT_END) input->next++;
  return byte;
}

#endif
