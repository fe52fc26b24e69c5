// What a mirror cannot give fails, and the user is told.
// setup: mkfifo control
// says: control, a FIFO
// says: inotify_add_watch
// says: fts_open
// gives: FIFO 0, watch 0, walk 0
#include <fts.h>
#include <sys/inotify.h>
int main() {
  join(), moved();
  char here[] = ".", *roots[] = {here, nullptr};
  printf("FIFO %d, watch %d, walk %d\n", open("control", O_RDONLY | O_NONBLOCK) >= 0,
         inotify_add_watch(inotify_init(), ".", IN_CREATE) >= 0, fts_open(roots, FTS_PHYSICAL, nullptr) != nullptr);
  leave();
}
