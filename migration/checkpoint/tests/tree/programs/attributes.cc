// Limits, the umask, the priority, the folder, and what /proc says of the program.

#include "program.hh"

#include <linux/membarrier.h>
#include <sys/resource.h>

#include <fstream>

static std::string about_itself() {
  std::string text;
  for (const char* name : {"cmdline", "environ", "comm"}) {
    text.append(std::istreambuf_iterator<char>(std::ifstream(std::string("/proc/self/") + name).rdbuf()), {});
  }
  for (const char* name : {"/proc/self/exe", "/proc/self/cwd"}) {
    char path[4096];
    text.append(path, readlink(name, path, sizeof path));
  }
  return text;
}

int main() {
  rlimit limit{77, 99};
  CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0 && setpriority(PRIO_PROCESS, 0, 19) == 0);
  umask(0127);
  CHECK(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0);
  const std::string before = about_itself();
  moved();
  CHECK(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0);
  CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur == 77 && limit.rlim_max == 99);
  CHECK(umask(0) == 0127 && getpriority(PRIO_PROCESS, 0) == 19 && about_itself() == before);
}
