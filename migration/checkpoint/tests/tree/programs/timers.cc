// Interval timers, POSIX timers with their ids, and timerfds.

#include "program.hh"

#include <sys/time.h>
#include <sys/timerfd.h>

int main() {
  sigset_t set;
  sigemptyset(&set);
  for (int signal : {SIGALRM, SIGUSR1}) sigaddset(&set, signal);
  sigprocmask(SIG_BLOCK, &set, nullptr);
  const itimerval often{{0, 2000}, {0, 2000}};
  setitimer(ITIMER_REAL, &often, nullptr);
  timer_t gone, distant, soon;
  sigevent event{};
  event.sigev_signo = SIGUSR1;
  event.sigev_value.sival_int = 7;
  for (timer_t* timer : {&gone, &distant, &soon}) CHECK(timer_create(CLOCK_MONOTONIC, &event, timer) == 0);
  timer_delete(gone);
  const itimerspec hour{{0, 0}, {3600, 0}}, moment{{0, 0}, {0, 40000000}}, each_ms{{0, 1000000}, {0, 1000000}};
  timer_settime(distant, 0, &hour, nullptr);
  timer_settime(soon, 0, &moment, nullptr);
  const int ticker = timerfd_create(CLOCK_MONOTONIC, 0);
  const auto began = std::chrono::system_clock::now();
  timerfd_settime(ticker, 0, &each_ms, nullptr);
  moved();

  itimerspec left;
  CHECK(timer_gettime(gone, &left) == -1 && timer_gettime(distant, &left) == 0);
  CHECK(left.it_value.tv_sec > 3000 && left.it_value.tv_sec < 3600);
  int alarms = 0, expiries = 0;
  for (siginfo_t info; alarms < 5 || expiries == 0;) {
    if (sigwaitinfo(&set, &info) == SIGALRM) ++alarms;
    else expiries += info.si_value.sival_int == 7;
  }
  uint64_t ticks;
  CHECK(expiries == 1 && read(ticker, &ticks, 8) == 8);
  const std::chrono::duration<double, std::milli> passed = std::chrono::system_clock::now() - began;
  CHECK(ticks > 0 && ticks <= passed.count() + 1);
}
