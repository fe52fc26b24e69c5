// No wait of any kind ends early, or with EINTR.

#include "program.hh"

#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/select.h>

int main() {
  int ends[2], pair[2], other[2];
  CHECK(pipe(ends) == 0 && pipe(other) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
  const timeval hour{3600, 0};
  CHECK(setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &hour, sizeof hour) == 0);
  sem_t semaphore;
  sem_init(&semaphore, 0, 0);
  sigset_t user;
  sigemptyset(&user);
  sigaddset(&user, SIGUSR1);
  pthread_sigmask(SIG_BLOCK, &user, nullptr);
  std::atomic<bool> done{false};

  std::vector<std::thread> all;
  for (int timeout : {-1, 3600000}) {
    all.emplace_back([&, timeout] {
      pollfd watched{ends[0], POLLIN, 0};
      CHECK(poll(&watched, 1, timeout) == 1);
    });
    all.emplace_back([&, timeout] {
      const int set = epoll_create1(0);
      epoll_event event{EPOLLIN, {}};
      CHECK(epoll_ctl(set, EPOLL_CTL_ADD, ends[0], &event) == 0 && epoll_wait(set, &event, 1, timeout) == 1);
    });
  }
  all.emplace_back([&] {
    fd_set set;
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    timeval limit = hour;
    CHECK(select(ends[0] + 1, &set, nullptr, nullptr, &limit) == 1);
  });
  all.emplace_back([&] { CHECK(take(other[0]) == "x"); });
  all.emplace_back([&] { CHECK(take(pair[0]) == "y"); });
  all.emplace_back([&] {
    const timespec deadline{time(nullptr) + 3600, 0};
    CHECK(sem_timedwait(&semaphore, &deadline) == 0);
  });
  all.emplace_back([&] { CHECK(sigwaitinfo(&user, nullptr) == SIGUSR1); });
  for (bool asks_remainder : {false, true}) {
    all.emplace_back([&, asks_remainder] {
      while (!done) {
        const auto began = std::chrono::system_clock::now();
        timespec length{0, 30000000}, left;
        CHECK(nanosleep(&length, asks_remainder ? &left : nullptr) == 0);
        CHECK(std::chrono::system_clock::now() - began >= std::chrono::milliseconds(30));
      }
    });
  }
  usleep(20000);
  moved();
  done = true;
  give(ends[1], "w");
  give(other[1], "x");
  give(pair[1], "y");
  sem_post(&semaphore);
  kill(getpid(), SIGUSR1);
  for (auto& thread : all) thread.join();
}
