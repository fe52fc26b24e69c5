// Runs scripts and programs that lie beside it.
// flags: --ship post.sh
// setup: printf '#!/bin/sh\necho "$1" >> post.out\n' > post.sh; chmod +x post.sh; cp post.sh other.sh
// setup: mkdir bin; cp /bin/echo bin/own-echo; cp post.sh forbidden.sh; chmod -x forbidden.sh
#include <spawn.h>
int finish(pid_t child) {
  int status;
  return waitpid(child, &status, 0), status;
}
int main() {
  join(), moved();
  SHOW(system("./post.sh 1; ./other.sh 2; $PWD/post.sh 3; PATH=bin own-echo 4; ./forbidden.sh"));
  setenv("PATH", "/bin:bin", 1);
  pid_t child = fork();
  if (child == 0) execlp("own-echo", "echo", "1", "2", "3", "4", "5", "6", "7", "8", nullptr), _exit(9);
  SHOW(finish(child));
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 1, "spawned", O_WRONLY | O_CREAT | O_EXCL, 0600);
  char word[] = "word", *words[] = {word, word, nullptr};
  SHOW(posix_spawnp(&child, "own-echo", &actions, nullptr, words, environ)), SHOW(finish(child));
  posix_spawn_file_actions_destroy(&actions);
  SHOW(posix_spawn(&child, "./absent", nullptr, nullptr, words, environ));
  leave();
}
