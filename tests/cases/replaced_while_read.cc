// Replaces a file by renames, while children read it. They always find a whole one.
// setup: printf whole > state
#include <sys/resource.h>

int main() {
  join(), moved();
  for (int child = 0; child < 3; child++) {
    if (fork() != 0) continue;
    setpriority(PRIO_PROCESS, 0, 12);
    while (access("done", F_OK) != 0) {
      char text[8] = "";
      const int file = open("state", O_RDONLY);
      if (read(file, text, 7) != 5 || strcmp(text, "whole") != 0) _exit(1);
      close(file);
    }
    _exit(0);
  }
  for (int round = 0; round < 150; round++) put("new", "whole"), rename("new", "state");
  put("done", "");
  for (int child = 0, status; child < 3; child++) wait(&status), SHOW(status);
  leave();
}
