// Its host name and its ids are the same, so locks that know their owner and signals by id still work.

#include "program.hh"

int main() {
  const auto ids = [] { return std::vector<long>{getpid(), getppid(), syscall(SYS_gettid), getuid()}; };
  pthread_mutexattr_t kind;
  pthread_mutexattr_init(&kind);
  pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_t robust, checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  pthread_mutex_init(&robust, &kind);
  pthread_mutex_lock(&checked);
  std::atomic<int> stage{0};
  std::thread owner([&] {
    const auto before = ids();
    pthread_mutex_lock(&robust);
    for (stage = 1; stage == 1;) usleep(500);
    CHECK(ids() == before);
  });
  while (stage == 0) usleep(100);
  const auto before = ids();
  char host[2][256];
  gethostname(host[0], sizeof host[0]);
  moved();
  CHECK(gethostname(host[1], sizeof host[1]) == 0 && std::strcmp(host[0], host[1]) == 0);
  CHECK(ids() == before && pthread_kill(owner.native_handle(), 0) == 0 && pthread_mutex_unlock(&checked) == 0);
  stage = 2;
  owner.join();
  CHECK(pthread_mutex_lock(&robust) == EOWNERDEAD);
}
