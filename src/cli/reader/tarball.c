/* The archive streams through libarchive in constant memory, and nothing is written. An archive of the collection takes one pass. */
#include "tarball.h"
#include "found/libarchive.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if TSCSP_HAVE_LIBARCHIVE
  #include <archive.h>
  #include <archive_entry.h>

static const char extension[] = ".mtx", source_ending[] = "_b.mtx";

struct Tarball {
  Input          *input;
  struct archive *archive;
  MatrixHeader   *header;
  char            label[PATH_SIZE + MEMBER_SIZE]; /* for messages */
  char            current[MEMBER_SIZE];
  char            wanted[MEMBER_SIZE]; /* if empty, the file is of the collection's form */
  bool            wants_source, ended;
  /* Of the Matrix Market files so far: the shortest name, the shortest of a right-hand side, and the length that all have in common */
  char   shortest[MEMBER_SIZE], source[MEMBER_SIZE];
  size_t common;
};

/* libarchive opens only what starts as a tar archive does */
bool TarballRecognize(const Input *input)
{
  struct archive *archive = archive_read_new();
  const bool      is_tar =
      archive && archive_read_support_format_tar(archive) == ARCHIVE_OK && archive_read_open_memory(archive, input->buffer, input->end) == ARCHIVE_OK;

  archive_read_free(archive);
  return is_tar;
}

static la_ssize_t Feed(__attribute__((unused)) struct archive *archive, void *context, const void **bytes)
{
  Input *input = context;

  if (InputPeek(input) == INPUT_END) return input->fault->text[0] ? ARCHIVE_FATAL : 0;
  const int count = input->end - input->next;

  *bytes      = input->buffer + input->next;
  input->next = input->end;
  return count;
}

static bool Damaged(Tarball *tarball)
{
  return InputFail(tarball->input, "the tar archive is truncated or damaged. Copy or download the file again");
}

static bool Start(Tarball *tarball)
{
  archive_read_free(tarball->archive);
  tarball->archive = archive_read_new();
  tarball->ended   = false;
  if (!tarball->archive) return InputFail(tarball->input, "out of memory");
  archive_read_support_format_tar(tarball->archive);
  return archive_read_open(tarball->archive, tarball->input, NULL, Feed, NULL) == ARCHIVE_OK || Damaged(tarball);
}

static bool EndsWith(const char text[], const char ending[])
{
  return strlen(text) >= strlen(ending) && !strcmp(text + strlen(text) - strlen(ending), ending);
}

/* Whether the last parts of the path are that name */
static bool IsNamed(const char path[], const char name[])
{
  const size_t before = strlen(path) - strlen(name);

  return EndsWith(path, name) && (!before || path[before - 1] == '/');
}

/* Whether the path is FOLDER/FOLDER and then that ending */
static bool IsNamedAfterFolder(const char path[], const char ending[])
{
  const char *slash = strrchr(path, '/'), *folder = slash;

  if (!slash) return false;
  while (folder > path && folder[-1] != '/') folder--;
  const size_t length = (size_t)(slash - folder);

  return !strncmp(folder, slash + 1, length) && !strcmp(slash + 1 + length, ending);
}

static bool IsSourceOf(const char source[], const char matrix[])
{
  if (!EndsWith(matrix, extension)) return false;
  const size_t stem = strlen(matrix) - strlen(extension);

  return !strncmp(source, matrix, stem) && !strcmp(source + stem, source_ending);
}

static void KeepShorter(char kept[MEMBER_SIZE], const char name[])
{
  if (!kept[0] || strlen(name) < strlen(kept)) snprintf(kept, MEMBER_SIZE, "%s", name);
}

static void NoteCurrent(Tarball *tarball)
{
  const char *name = tarball->current, *slash = strrchr(name, '/');
  const bool  hidden = (slash ? slash[1] : name[0]) == '.'; /* macOS adds one such file for each */
  size_t      common = 0;

  if (hidden || !EndsWith(name, extension)) return;
  while (common < tarball->common && name[common] == tarball->shortest[common]) common++;
  tarball->common = tarball->shortest[0] ? common : strlen(name);
  KeepShorter(tarball->shortest, name);
  if (EndsWith(name, source_ending) && !IsNamedAfterFolder(name, extension)) KeepShorter(tarball->source, name);
}

/* Moves to the next regular file. False at the end, or on a fault. */
static bool NextFile(Tarball *tarball)
{
  struct archive_entry *entry;

  while (!tarball->ended) {
    const int status = archive_read_next_header(tarball->archive, &entry);

    tarball->ended = status != ARCHIVE_OK && status != ARCHIVE_WARN;
    /* An archive ends in a block of zeros. libarchive also reports the end where it finds nothing at all to read. */
    if (status == ARCHIVE_EOF && archive_filter_bytes(tarball->archive, 0) > archive_read_header_position(tarball->archive)) break;
    if (tarball->ended) return Damaged(tarball);
    const char *name = archive_entry_pathname(entry);

    if (!name || strlen(name) >= MEMBER_SIZE || archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry)) continue;
    snprintf(tarball->current, MEMBER_SIZE, "%s", name);
    /* The name goes into messages */
    for (char *c = tarball->current; *c; c++) {
      if (*c < ' ' || *c > '~') *c = '?';
    }
    NoteCurrent(tarball);
    return true;
  }
  /* gzip's checksum comes after the end of the archive */
  InputSkipRest(tarball->input);
  return false;
}

static bool IsWanted(const Tarball *tarball)
{
  if (tarball->wanted[0]) return IsNamed(tarball->current, tarball->wanted);
  return IsNamedAfterFolder(tarball->current, tarball->wants_source ? source_ending : extension);
}

static bool Find(Tarball *tarball)
{
  if (!Start(tarball)) return false;
  while (NextFile(tarball)) {
    if (IsWanted(tarball)) return true;
  }
  return false;
}

/* In any other archive, the matrix is the file whose name starts those of all others. That is known at the end, so it takes a second pass. */
static bool FindAgain(Tarball *tarball)
{
  Input     *input        = tarball->input;
  char      *name         = tarball->wanted;
  const bool wants_source = tarball->wants_source;

  if (!tarball->shortest[0]) return InputFail(input, "the archive holds no .mtx file. From the SuiteSparse collection, take the Matrix Market form");
  const bool only_one = tarball->common == strlen(tarball->shortest), starts_all = tarball->common + strlen(extension) >= strlen(tarball->shortest);
  const bool is_clear = wants_source ? tarball->source[0] || (only_one && !IsNamedAfterFolder(tarball->shortest, extension)) : starts_all;

  if (!is_clear)
    return InputFail(input, "it is not clear which file of the archive is the %s. Name it after a colon, as in ARCHIVE:%s",
                     wants_source ? "right-hand side, since none ends in _b.mtx" : "matrix", tarball->shortest);
  snprintf(name, MEMBER_SIZE, "%s", wants_source && tarball->source[0] ? tarball->source : tarball->shortest);
  if (InputIsPipe(input)) return InputFail(input, "a pipe cannot go back to %s. Name that file after a colon, or save the archive first", name);
  if (!InputSeek(input, 0) || !Start(tarball)) return false;
  while (NextFile(tarball)) {
    if (!strcmp(tarball->current, name)) return true;
  }
  return Damaged(tarball);
}

/* The file that was read must be the only one that was meant */
static bool CheckRest(Tarball *tarball)
{
  const char *member       = tarball->header->member;
  const bool  is_full_path = !strcmp(member, tarball->wanted);

  while (NextFile(tarball)) {
    if (!strcmp(tarball->current, member)) return InputFail(tarball->input, "the archive holds %s twice. Unpack it, which keeps the later one", member);
    if (!is_full_path && IsWanted(tarball))
      return InputFail(tarball->input, "the archive holds both %s and %s. Name one after a colon, as in ARCHIVE:%s", member, tarball->current, member);
  }
  return true;
}

static int ReadMember(void *context, unsigned char bytes[], int size)
{
  Tarball         *tarball = context;
  const la_ssize_t count   = tarball->ended ? 0 : archive_read_data(tarball->archive, bytes, size);

  if (count > 0) return (int)count;
  if (count < 0) return Damaged(tarball);
  if (CheckRest(tarball) && IsSourceOf(tarball->source, tarball->header->member)) memcpy(tarball->header->source, tarball->source, MEMBER_SIZE);
  return 0;
}

Tarball *TarballOpen(Input *archive, const char name[], bool wants_source, Input *member, MatrixHeader *header)
{
  Tarball *tarball = calloc(1, sizeof(*tarball));

  if (!tarball) {
    FaultSet(archive->fault, archive->path, 0, "out of memory");
    return NULL;
  }
  tarball->input        = archive;
  tarball->header       = header;
  tarball->wants_source = wants_source;
  snprintf(tarball->wanted, MEMBER_SIZE, "%s", name);
  bool found = Find(tarball);

  if (!found && name[0]) FaultSet(archive->fault, archive->path, 0, "the archive holds no file %s. tar -tf lists those that it has", name);
  if (!found && !archive->fault->text[0]) found = FindAgain(tarball);
  if (found) {
    memcpy(header->member, tarball->current, MEMBER_SIZE);
    snprintf(tarball->label, sizeof(tarball->label), "%s:%s", archive->path, tarball->current);
    if (InputOpenOn(member, tarball->label, archive->fault, ReadMember, tarball)) return tarball;
  }
  TarballClose(tarball);
  return NULL;
}

void TarballClose(Tarball *tarball)
{
  if (tarball) archive_read_free(tarball->archive);
  free(tarball);
}

#else

/* Only to say why it is refused. At byte 257 of a header stands POSIX's mark, or GNU's. */
bool TarballRecognize(const Input *input)
{
  const unsigned char *mark = input->buffer + 257;

  return mark + 8 <= input->buffer + input->end && (!memcmp(mark, "ustar", 6) || !memcmp(mark, "ustar  ", 8));
}

Tarball *TarballOpen(Input *archive, const char name[], bool wants_source, Input *member, MatrixHeader *header)
{
  (void)name, (void)wants_source, (void)member, (void)header;
  FaultSet(archive->fault, archive->path, 0, "this is a tar archive, and the command was built without libarchive. Unpack it, or install that and build again");
  return NULL;
}

void TarballClose(__attribute__((unused)) Tarball *tarball)
{
}

#endif
