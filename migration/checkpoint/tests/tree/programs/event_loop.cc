// An epoll set over an eventfd, a signalfd and another set.

#include "program.hh"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>

int main() {
  sigset_t user;
  sigemptyset(&user);
  sigaddset(&user, SIGUSR2);
  sigprocmask(SIG_BLOCK, &user, nullptr);
  const int outer = epoll_create1(0), inner = epoll_create1(0), signals = signalfd(-1, &user, 0);
  const int counter = eventfd(5, 0), semaphore = eventfd(2, EFD_SEMAPHORE | EFD_NONBLOCK);
  const auto add = [](int set, int member, uint64_t data) {
    epoll_event event{EPOLLIN, {}};
    event.data.u64 = data;
    CHECK(epoll_ctl(set, EPOLL_CTL_ADD, member, &event) == 0);
  };
  add(outer, inner, 0xfedcba9876543210);
  add(outer, counter, 1);
  add(inner, signals, 2);
  moved();

  epoll_event events[4];
  eventfd_t value;
  CHECK(epoll_wait(outer, events, 4, 0) == 1 && events[0].data.u64 == 1);
  CHECK(eventfd_read(counter, &value) == 0 && value == 5 && epoll_wait(outer, events, 4, 0) == 0);
  for (int result : {0, 0, -1}) CHECK(eventfd_read(semaphore, &value) == result && value == 1);
  kill(getpid(), SIGUSR2);
  CHECK(epoll_wait(outer, events, 4, -1) == 1 && events[0].data.u64 == 0xfedcba9876543210);
  signalfd_siginfo info;
  CHECK(read(signals, &info, sizeof info) == sizeof info && info.ssi_signo == SIGUSR2);
  CHECK(epoll_ctl(outer, EPOLL_CTL_DEL, counter, nullptr) == 0);
}
