// Runs a script whose interpreter is at home too, as in a virtual environment.
// setup: mkdir bin; cp /bin/sh bin/shell
// setup: printf '#!%s/bin/shell -e\necho "$0 $- $1"\n' "$PWD" > tool; printf '#!/bin/sh\necho "$0"\n' > plain
// setup: chmod +x tool plain
#include <spawn.h>

int main() {
  join(), moved();
  SHOW(system("./tool one; ./plain; PATH=$PWD:$PATH env plain"));
  char name[] = "./tool", word[] = "two";
  char* const words[] = {name, word, nullptr};
  pid_t child;
  const int error = posix_spawn(&child, name, nullptr, nullptr, words, environ);
  wait(nullptr), SHOW(error);
  leave();
}
