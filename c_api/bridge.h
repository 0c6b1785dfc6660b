/* The C part of the extension module that cffi generates. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "call.h"

/* Through the host's own streams, so that our lines keep their place among its lines. */
static void print_text(int is_warning, const char *text) {
  FILE *stream = is_warning ? stderr : stdout;
  fputs(text, stream);
  fflush(stream);
}
