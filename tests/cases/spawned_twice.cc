// Starts two children with one set of actions. Each opens the files afresh.
// setup: echo input > in
#include <spawn.h>

#include <initializer_list>

int main() {
  join(), moved();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 0, "in", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 1, "out", O_WRONLY | O_CREAT | O_TRUNC, 0600);
  char name[] = "cat", *words[] = {name, nullptr};
  for (const char* input : {"first", "second"}) {
    put("in", input);
    pid_t child;
    SHOW(posix_spawnp(&child, name, &actions, nullptr, words, environ));
    wait(nullptr), cat("out");
  }
  leave();
}
