// Handlers, masks, a signal stack and pending signals with their values.

#include "program.hh"

static char stack[1 << 16];
static std::vector<int> values;

static void note(int, siginfo_t* info, void*) {
  char here;
  CHECK(&here > stack && &here < stack + sizeof stack);
  values.push_back(info->si_value.sival_int);
}

int main() {
  values.reserve(8);
  const stack_t alternate{stack, 0, sizeof stack};
  struct sigaction action {};
  action.sa_sigaction = note;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigfillset(&action.sa_mask);
  CHECK(sigaltstack(&alternate, nullptr) == 0 && sigaction(SIGRTMIN, &action, nullptr) == 0);
  std::signal(SIGTERM, SIG_IGN);
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGRTMIN);
  sigprocmask(SIG_BLOCK, &blocked, nullptr);
  for (int value : {2, 3}) sigqueue(getpid(), SIGRTMIN, sigval{value});
  pthread_sigqueue(pthread_self(), SIGRTMIN, sigval{1});
  moved();
  kill(getpid(), SIGTERM);
  CHECK(values.empty());
  sigprocmask(SIG_UNBLOCK, &blocked, nullptr);
  CHECK((values == std::vector<int>{1, 2, 3}));
}
