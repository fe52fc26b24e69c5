// Closes all descriptors as a daemon does: at its start, in a child, and at its end.

#include <sys/wait.h>

#include "hazard.hh"

static void closeAll() {
  for (int descriptor = 3; descriptor < 1024; ++descriptor) close(descriptor);
}

int main() {
  closeAll();
  {
    Joined<> it;
    if (fork() == 0) closeAll(), _exit(0);
    wait(nullptr);
    it.step(it.rti, 1);
  }
  closeAll();
  std::FILE* const file = std::fopen("closing.log", "w+");
  say("its file is " + std::to_string(fileno(file)));
}
