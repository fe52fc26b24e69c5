// Has what its argument names, which no image can carry.

#include "program.hh"

#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/shm.h>

int main(int, char** words) {
  const std::string what = words[1];
  const int file = open("precious", O_RDWR | O_CREAT, 0600);
  give(file, "x");
  if (what == "inotify") CHECK(inotify_init() > 0);
  if (what == "lock") CHECK(flock(file, LOCK_EX) == 0);
  if (what == "mapping") CHECK(mmap(nullptr, 1, PROT_WRITE, MAP_SHARED, file, 0) != MAP_FAILED);
  if (what == "shm") {
    const int segment = shmget(IPC_PRIVATE, 1, 0600);
    CHECK(shmat(segment, nullptr, 0) != MAP_FAILED && shmctl(segment, IPC_RMID, nullptr) == 0);
  }
  if (what == "epoll") {
    int ends[2];
    epoll_event event{EPOLLIN, {}};
    CHECK(pipe(ends) == 0 && epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, ends[0], &event) == 0 && dup(ends[0]) > 0);
    close(ends[0]);
  }
  if (what == "folder") {
    if (fork() == 0) {
      CHECK(mkdir("gone", 0700) == 0);
      const int here = open(".", O_RDONLY);
      CHECK(chdir("gone") == 0 && rmdir("../gone") == 0 && mkdirat(here, "ready", 0700) == 0);
      while (faccessat(here, "moved", F_OK, 0) != 0) usleep(500);
      _exit(0);
    }
    return wait(nullptr) < 0;
  }
  moved();
}
