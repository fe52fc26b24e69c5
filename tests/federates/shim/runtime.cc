// A federate with no save code and no time management, which checks at each line of input that all
// that a C++ program relies on still holds. Its one argument picks a quirk.

#include <cerrno>
#include <cfenv>
#include <cmath>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdexcept>
#include <string>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <thread>
#include <unistd.h>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

#define EXPECT(condition) ((condition) ? 0 : (std::printf("broken: %s\n", #condition), std::exit(1), 0))

namespace {

thread_local int local;
volatile std::sig_atomic_t signals, samples;

double seconds(clockid_t clock) {
  timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

int descend(int depth) {
  volatile char frame[4096];
  frame[0] = 1;
  return depth == 0 ? 0 : descend(depth - 1) + frame[0];
}

// As a profiler does. Once there is a file named "moved", no sample may be taken in this process.
void profile() {
  static const pid_t home = getpid();
  const itimerval often = {{0, 1000}, {0, 1000}};
  for (const int signal : {SIGVTALRM, SIGPROF}) {
    std::signal(signal, [](int) {
      const int before = errno;
      if (getpid() == home && syscall(SYS_access, "moved", F_OK) == 0) _exit(9);
      samples = samples + 1;
      errno = before;
    });
  }
  EXPECT(setitimer(ITIMER_VIRTUAL, &often, nullptr) == 0 && setitimer(ITIMER_PROF, &often, nullptr) == 0);
}

void check(int round) {
  EXPECT(local++ == round);
  EXPECT(descend(200 * (round + 1)) == 200 * (round + 1));
  char* const heap = static_cast<char*>(sbrk(1 << 20));
  EXPECT(heap != reinterpret_cast<char*>(-1) && heap[(1 << 20) - 1] == 0);
  EXPECT(std::fegetround() == FE_UPWARD && __builtin_ia32_stmxcsr() >> 13 == 2);
  EXPECT(std::raise(SIGUSR1) == 0 && signals == round + 1);
  sigset_t blocked;
  EXPECT(sigprocmask(SIG_BLOCK, nullptr, &blocked) == 0 && sigismember(&blocked, SIGWINCH) && !sigismember(&blocked, SIGTERM));
  itimerval timer;
  EXPECT(getitimer(ITIMER_REAL, &timer) == 0 && timer.it_value.tv_sec > 100);
  EXPECT(std::string(getcwd(nullptr, 0)).find("/inner") != std::string::npos);

  std::mutex guard;
  std::unique_lock<std::mutex> lock(guard);
  const double asleep = seconds(CLOCK_MONOTONIC);
  const timespec soon = {static_cast<time_t>(asleep + 0.002), static_cast<long>(std::fmod(asleep + 0.002, 1) * 1e9)};
  EXPECT(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &soon, nullptr) == 0);
  std::condition_variable().wait_for(lock, std::chrono::milliseconds(2));
  EXPECT(seconds(CLOCK_MONOTONIC) - asleep > 0.0039);

  // The first holds the cached thread id, the second needs the robust list, the third rseq.
  pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  EXPECT(pthread_mutex_lock(&mutex) == 0 && mutex.__data.__owner == syscall(SYS_gettid));
  void* head = nullptr;
  std::size_t size;
  EXPECT(syscall(SYS_get_robust_list, 0, &head, &size) == 0 && head > reinterpret_cast<void*>(pthread_self()) &&
         head < reinterpret_cast<char*>(pthread_self()) + 4096);
  cpu_set_t all, one;
  sched_getaffinity(0, sizeof all, &all);
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    EXPECT(!CPU_ISSET(cpu, &all) || (sched_setaffinity(0, sizeof one, &one) == 0 && sched_getcpu() == cpu));
  }
  sched_setaffinity(0, sizeof all, &all);

  try {
    std::thread([] { EXPECT(local == 0); }).join();
    throw std::runtime_error("thrown");
  } catch (const std::runtime_error&) {
  }
}

}  // namespace

int main(int, char** argv) {
  const std::string quirk = argv[1];
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  rti.createFederationExecution("Runtime", "examples.fed");
  rti.joinFederationExecution("runtime", "Runtime", &ambassador);

  if (quirk == "thread") std::thread(pause).detach();
  if (quirk == "socket") socket(AF_UNIX, SOCK_STREAM, 0);
  if (quirk == "child" && fork() == 0) return pause();
  if (quirk == "mapping") mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (quirk == "profiled") profile();
  EXPECT(chdir("inner") == 0);
  std::FILE* const log = std::fopen("rounds.log", "w");
  const int twin = dup(fileno(log)), errors = dup(STDERR_FILENO);
  std::fesetround(FE_UPWARD);
  std::signal(SIGUSR1, [](int) { signals = signals + 1; });
  sigset_t winch;
  sigemptyset(&winch);
  sigaddset(&winch, SIGWINCH);
  sigprocmask(SIG_BLOCK, &winch, nullptr);
  alarm(1000);

  double wall = seconds(CLOCK_MONOTONIC), cpu = 0;
  for (int round = 0;; rti.tick()) {
    const double wallBefore = wall, cpuBefore = cpu;
    wall = seconds(CLOCK_MONOTONIC), cpu = seconds(CLOCK_PROCESS_CPUTIME_ID);
    EXPECT(wall >= wallBefore && wall < wallBefore + 500 && cpu >= cpuBefore);
    pollfd input = {STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, 1) <= 0) continue;
    if (std::getchar() == EOF) break;
    check(round);
    for (const int before = samples; quirk == "profiled" && samples == before;) continue;
    if (quirk == "redirected" && round == 1) EXPECT(std::freopen("errors.log", "w", stderr));
    std::fprintf(log, "%d", round);
    EXPECT(std::fflush(log) == 0 && dprintf(twin, "\n") == 1 && dprintf(errors, "aside %d\n", round) > 0);
    std::printf("round %d in process %d\n", round++, getpid());
    std::fflush(stdout);
  }
  rti.resignFederationExecution(RTI::NO_ACTION);
}
