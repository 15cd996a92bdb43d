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

bool InputOpenOn(Input *input, const char label[], Fault *fault, InputSource *source, void *context)
{
  input->path    = label;
  input->fault   = fault;
  input->source  = source;
  input->context = context;
  input->line    = 0;
  input->next = input->end = 0;
  return InputRefill(input) || !fault->text[0];
}

/* zlib passes a file that is not gzipped through. libarchive could unpack it too, but does not test gzip's checksum. */
static int ReadStream(void *context, unsigned char bytes[], int size)
{
  Input    *input = context;
  const int count = gzread(input->stream, bytes, size);
  int       status;

  if (count > 0) {
    input->checksum = crc32(input->checksum, bytes, count);
    return count;
  }
  gzerror(input->stream, &status);
  if (status == Z_ERRNO) return InputFail(input, "cannot read the file: %s", strerror(errno));
  if (status != Z_OK) return InputFail(input, "the gzip data is %s. Copy or download the file again", status == Z_BUF_ERROR ? "truncated" : "damaged");
  return 0;
}

bool InputOpen(Input *input, const char path[], Fault *fault)
{
  input->stream = gzopen(path, "rb");
  if (!input->stream) return FaultSet(fault, path, 0, "cannot open the file: %s", strerror(errno));
  return InputOpenOn(input, path, fault, ReadStream, input);
}

bool InputIsPipe(const Input *input)
{
  return !PathIsRegular(input->path);
}

void InputClose(Input *input)
{
  if (input->stream) gzclose(input->stream);
  input->stream = NULL;
}

bool InputRefill(Input *input)
{
  const int kept = input->end - input->next;

  memmove(input->buffer, input->buffer + input->next, kept);
  input->next = 0;
  input->end  = kept + input->source(input->context, input->buffer + kept, INPUT_BUFFER_SIZE - kept);
  return input->end > kept;
}

void InputSkipRest(Input *input)
{
  do input->next = input->end;
  while (InputRefill(input));
}

bool InputSeek(Input *input, int64_t offset)
{
  const int64_t buffered = offset - (gztell(input->stream) - input->end);

  /* For a step back, gzip would start from the beginning */
  if (buffered >= 0 && buffered < input->end) {
    input->next = (int)buffered;
    return true;
  }
  input->next = input->end = 0;
  return gzseek(input->stream, offset, SEEK_SET) == offset || InputFail(input, "cannot move to byte %" PRId64 " of the file", offset);
}

bool InputLength(Input *input, int64_t *length)
{
  struct stat status;

  if (!input->stream || InputIsPipe(input) || stat(input->path, &status))
    return InputFail(input, "this format cannot be read from a pipe or an archive. Save it to a file first");
  *length = status.st_size;
  if (gzdirect(input->stream)) return true;
  InputSkipRest(input);
  *length = gztell(input->stream);
  return !input->fault->text[0];
}

bool InputStartsWith(const Input *input, const char bytes[], int count)
{
  return input->end >= count && !memcmp(input->buffer, bytes, count);
}

const char *PathSplit(const char path[], char file[PATH_SIZE])
{
  const char *colon = strrchr(path, ':');
  struct stat status;

  if (colon && colon[1] && stat(path, &status)) {
    snprintf(file, PATH_SIZE, "%.*s", (int)(colon - path), path);
    if (!stat(file, &status)) return colon + 1;
  }
  snprintf(file, PATH_SIZE, "%s", path);
  return "";
}

bool PathIsRegular(const char path[])
{
  struct stat status;

  return !stat(path, &status) && S_ISREG(status.st_mode);
}

bool PathsAreSameFile(const char a[], const char b[])
{
  struct stat first, second;

  return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

size_t PathGzipEnding(const char path[])
{
  const char *extension = strrchr(path, '.');

  return extension && !strcmp(extension, ".gz") ? strlen(extension) : 0;
}
