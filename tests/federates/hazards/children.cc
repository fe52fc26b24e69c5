// Forks, runs a command through `system`, and forks a child that execs.

#include <sys/wait.h>

#include "hazard.hh"

int main() {
  Joined<> it;
  for (const bool execs : {false, true}) {
    if (fork() == 0) {
      if (execs) execlp("echo", "echo", "the child has exec'd", nullptr);
      say("the child runs");
      std::exit(3);
    }
    int status;
    wait(&status);
    say("it gave " + std::to_string(WEXITSTATUS(status)));
    it.step(it.rti, 1 + execs);
  }
  say("the shell gave " + std::to_string(WEXITSTATUS(std::system("echo a shell runs; exit 4"))));
  it.step(it.rti, 3);
}
