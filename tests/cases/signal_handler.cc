// A timer's handler writes to a file while the program waits in another file call.
// setup: head -c 20000000 /dev/urandom > large
// after: rm large
#include <limits.h>
#include <signal.h>

static char path[PATH_MAX];
static volatile sig_atomic_t written;

int main() {
  join(), moved();
  strcat(getcwd(path, sizeof path - 8), "/beat");
  signal(SIGALRM, [](int) { written = write(open(path, O_WRONLY | O_CREAT, 0644), ".", 1); });
  ualarm(10000, 0);
  open("large", O_RDONLY);
  while (written == 0) usleep(1000);
  SHOW(written);
  leave();
}
