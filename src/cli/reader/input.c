#include "input.h"
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

bool FaultSet(Fault *fault, const char path[], int64_t line, const char format[], ...)
{
  va_list arguments;
  int     used;

  if (fault->text[0]) return false;
  if (line) used = snprintf(fault->text, FAULT_SIZE, "%.1024s:%" PRId64 ": ", path, line);
  else used = snprintf(fault->text, FAULT_SIZE, "%.1024s: ", path);
  va_start(arguments, format);
  vsnprintf(fault->text + used, FAULT_SIZE - used, format, arguments);
  va_end(arguments);
  return false;
}

bool InputOpen(Input *input, const char path[], Fault *fault)
{
  input->path   = path;
  input->fault  = fault;
  input->line   = 0;
  input->next   = 0;
  input->end    = 0;
  input->stream = gzopen(path, "rb");
  if (!input->stream) return InputFail(input, "cannot open the file: %s", strerror(errno));
  return InputRefill(input) || !fault->text[0];
}

void InputClose(Input *input)
{
  if (input->stream) gzclose(input->stream);
  input->stream = NULL;
}

bool InputRefill(Input *input)
{
  const int count = gzread(input->stream, input->buffer, INPUT_BUFFER_SIZE);
  int       status;

  input->next = 0;
  input->end  = count > 0 ? count : 0;
  if (count > 0) return true;
  gzerror(input->stream, &status);
  if (status == Z_ERRNO) return InputFail(input, "cannot read the file: %s", strerror(errno));
  if (status != Z_OK) return InputFail(input, "the gzip data is %s. Copy or download the file again", status == Z_BUF_ERROR ? "truncated" : "damaged");
  return false;
}

bool InputSeek(Input *input, int64_t offset)
{
  input->next = input->end = 0;
  return gzseek(input->stream, offset, SEEK_SET) == offset || InputFail(input, "cannot move to byte %" PRId64 " of the file", offset);
}

bool InputLength(Input *input, int64_t *length)
{
  struct stat status;

  if (stat(input->path, &status) || !S_ISREG(status.st_mode)) return InputFail(input, "this format cannot be read from a pipe. Save it to a file first");
  *length = status.st_size;
  if (gzdirect(input->stream)) return true;
  while (InputRefill(input)) continue;
  *length = gztell(input->stream);
  return !input->fault->text[0];
}

bool InputStartsWith(const Input *input, const char bytes[], int count)
{
  return input->end >= count && !memcmp(input->buffer, bytes, count);
}
