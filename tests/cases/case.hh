// Included ahead of every case. A case is the `main` of a time-stepped federate, and must print,
// return and leave in its folder the same with moves as without Paceline.
//
// These comments in a case change how it is run:
//   // setup: LINE   shell, in its folder before the run
//   // after: LINE   shell, afterwards; what it prints is compared too
//   // wrap: LINE    the shell line that starts a member; CMD is the federate
//   // count: N      members
//   // libs: FLAGS   for the linker
//   // flags: FLAGS  for `paceline run`
//   // says: TEXT    Paceline prints a line with this text; it prints no others
//   // gives: TEXT   a guest cannot do the same, and prints this instead
#pragma once

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// Joins as a regulating and constrained member, and waits for the others.
void join();
void leave();

// Advances time by one, so it is a barrier between the members.
void step();

// Steps twice. In between, member 0 is moved out, back and out again, to a host without its folder.
void moved();

int me();

// Prints a call and its outcome.
#define SHOW(call) show(#call, (errno = 0, static_cast<long>(call)))
inline void show(const char* call, long result) {
  printf("%s: %ld %s\n", call, result, result < 0 ? strerror(errno) : "");
  fflush(stdout);
}

inline void put(const char* path, const char* text, const char* mode = "w") {
  FILE* const file = fopen(path, mode);
  if (!file || fputs(text, file) < 0 || fclose(file) != 0) perror(path), exit(1);
}

inline void cat(const char* path) {
  FILE* const file = fopen(path, "r");
  printf("%s: %s", path, file ? "" : strerror(errno));
  for (int letter; file && (letter = getc(file)) >= 0;) putchar(letter);
  puts("");
  fflush(stdout);
  if (file) fclose(file);
}
