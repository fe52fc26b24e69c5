// A helper behind pipes, a grandchild, shared memory, groups, and children that have ended.

#include "program.hh"

static std::atomic<int> deaths;

int main() {
  int to[2], from[2];
  CHECK(pipe2(to, O_CLOEXEC) == 0 && pipe2(from, O_CLOEXEC) == 0);
  char* const shared = pages(2, MAP_SHARED);
  shared[4096] = 1;
  std::signal(SIGCHLD, [](int) { ++deaths; });
  if (fork() == 0) _exit(42);
  while (deaths < 1) usleep(100);
  if (fork() == 0) kill(getpid(), SIGTERM);
  while (deaths < 2) usleep(100);
  const pid_t helper = fork();
  if (helper == 0) {
    setpgid(0, 0);
    if (fork() == 0) {
      dup2(to[0], 0);
      dup2(from[1], 1);
      execlp("cat", "cat", nullptr);
    }
    close(to[1]);
    int status;
    CHECK(wait(&status) > 0 && status == 0 && getpgrp() == getpid());
    shared[0] = shared[4096] + 1;
    _exit(7);
  }
  close(to[0]);
  close(from[1]);
  give(to[1], "before");
  CHECK(take(from[0]) == "before");
  moved();

  give(to[1], "after");
  CHECK(take(from[0]) == "after" && deaths == 2);
  close(to[1]);
  int sum = 0, status;
  CHECK(is_bare() || (waitpid(helper, &status, 0) == helper && (sum += status)));
  while (wait(&status) > 0) sum += status;
  CHECK(sum == (42 << 8) + SIGTERM + (7 << 8) && shared[0] == 2);
}
