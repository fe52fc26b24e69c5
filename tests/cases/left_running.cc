// Moves on while a program that it has started in the background still runs, and the user is told.
// says: has left sleep running
#include <signal.h>

int main() {
  join(), moved();
  FILE* const shell = popen("sleep 60 > /dev/null 2>&1 & until test $(cat /proc/$!/comm) = sleep; do :; done; echo $!", "r");
  pid_t sleeper = 0;
  SHOW(fscanf(shell, "%d", &sleeper)), SHOW(pclose(shell));
  moved();
  if (sleeper > 0) kill(sleeper, SIGKILL);
  leave();
}
