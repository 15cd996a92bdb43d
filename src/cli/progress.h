/* Lines of progress on standard error, so that a long step is not silent. */
#ifndef TSCSP_CLI_PROGRESS_H
#define TSCSP_CLI_PROGRESS_H

/* The latest status is printed once in so many seconds; with 0 at once, and with a negative number never */
void ProgressStart(double seconds);
void Progress(const char format[], ...) __attribute__((format(printf, 1, 2)));
void ProgressStop(void);

#endif
