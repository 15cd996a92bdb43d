#include "info.h"
#include "text.h"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void InfoGetPath(const char binary_path[], char path[PATH_SIZE])
{
  snprintf(path, PATH_SIZE, "%.*s.info", (int)(strlen(binary_path) - PathGzipEnding(binary_path)), binary_path);
}

/* Each Mat adds a line "-matload_block_size ROWS[,COLUMNS]" */
static bool ReadLines(Text *text, int64_t earlier_matrices, int64_t rows, int64_t *block_size)
{
  int64_t seen = 0;

  while (seen <= earlier_matrices && TextNextLine(text, true)) {
    if (text->count < 2 || strcmp(text->words[0], "-matload_block_size") != 0) continue;
    text->words[1][strcspn(text->words[1], ",")] = '\0';
    if (!TextInteger(text, 1, "block size", block_size)) return false;
    seen++;
  }
  if (text->input->fault->text[0]) return false;
  return (*block_size > 0 && rows % *block_size == 0) ||
         InputFail(text->input, "the block size %" PRId64 " does not divide the %" PRId64 " rows of the matrix. Correct this file, or remove it", *block_size,
                   rows);
}

bool InfoReadBlockSize(const char binary_path[], int64_t earlier_matrices, int64_t rows, int64_t *block_size, Fault *fault)
{
  char  path[PATH_SIZE];
  Input input = {0};
  Text  text  = {0};

  *block_size = 1;
  InfoGetPath(binary_path, path);
  if (access(path, F_OK)) return true;
  const bool sound = InputOpen(&input, path, fault) && TextStart(&text, &input) && ReadLines(&text, earlier_matrices, rows, block_size);

  TextClose(&text);
  InputClose(&input);
  return sound;
}
