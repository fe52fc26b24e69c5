// Each program sets something up, calls `moved`, and checks that all is as it would have been.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <thread>
#include <vector>

#define CHECK(claim) \
  ((claim) ? void() : (std::printf("line %d: %s, errno %d\n", __LINE__, #claim, errno), std::fflush(stdout), _exit(1)))

// Returns once it has been stopped and restored several times.
inline void moved() {
  CHECK(mkdir("ready", 0700) == 0);
  while (access("moved", F_OK) != 0) CHECK(usleep(500) == 0);
}

// Whether it has had new ids meanwhile.
inline bool is_bare() { return access("bare", F_OK) == 0; }

inline std::string take(int descriptor) {
  char bytes[256];
  const ssize_t length = read(descriptor, bytes, sizeof bytes);
  CHECK(length >= 0);
  return std::string(bytes, length);
}

inline void give(int descriptor, const std::string& text) {
  CHECK(write(descriptor, text.data(), text.size()) == static_cast<ssize_t>(text.size()));
}

inline char* pages(size_t count, int sharing = MAP_PRIVATE) {
  void* const start = mmap(nullptr, count * 4096, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  CHECK(start != MAP_FAILED);
  return static_cast<char*>(start);
}

// The status of a child that runs this.
template <class Work>
int status_of(Work work) {
  const pid_t child = fork();
  if (child == 0) _exit(work());
  int status = 0;
  CHECK(waitpid(child, &status, 0) == child);
  return status;
}
