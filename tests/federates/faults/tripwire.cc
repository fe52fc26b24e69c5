// Preloaded beside the shim, it stops a move at a chosen step and injects faults into its traffic.
//
// A step is a message that the shim sends on a connection made for the move. Of those that it sends
// without waiting for an answer, only the first three count, so every move has the same steps.
//
// $TRIPWIRE names a folder. In it, `armed` has one byte for each step to let pass. At the next,
// `tripped` appears, and the sender waits for `release`, whose first letter says how to go on.
// With $TRIPWIRE_DELAY_US, each message of the shim's is that late instead.

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <fcntl.h>
#include <string>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

namespace {

constexpr int kSockets = 1024;

// For each socket of the move, one more than the messages that it has sent in a row.
std::atomic<int> sentInARow[kSockets];

#define NEXT(name) reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name))
#define FROM_SHIM() isShim(__builtin_return_address(0))

bool isShim(void* address) {
  Dl_info library;
  return dladdr(address, &library) && std::strstr(library.dli_fname, "libpaceline_shim");
}

std::string file(const char* name) {
  const char* const folder = std::getenv("TRIPWIRE");
  return std::string(folder ? folder : "/nonexistent") + "/" + name;
}

bool exists(const char* name) { return access(file(name).c_str(), F_OK) == 0; }

void cutNetwork() {
  close(creat(file("cut").c_str(), 0600));
  const sockaddr nowhere{};
  for (int socket = 0; socket < kSockets; ++socket) {
    if (sentInARow[socket]) NEXT(connect)(socket, &nowhere, sizeof nowhere);
  }
}

void beforeSending(int socket, const void* bytes, size_t length) {
  if (const char* const delay = std::getenv("TRIPWIRE_DELAY_US")) {
    prctl(PR_SET_TIMERSLACK, 1);
    usleep(std::atoi(delay));
  }
  struct stat armed;
  if (socket >= kSockets || !sentInARow[socket] || sentInARow[socket]++ > 3) return;
  if (stat(file("armed").c_str(), &armed) != 0) return;
  if (armed.st_size > 0) {
    if (truncate(file("armed").c_str(), armed.st_size - 1) != 0) std::abort();
    return;
  }
  std::rename(file("armed").c_str(), file("tripped").c_str());
  char how[2];
  while (readlink(file("release").c_str(), how, sizeof how) < 0) usleep(500);
  if (how[0] == 'C') cutNetwork();
  if (how[0] == 'D') static_cast<char*>(const_cast<void*>(bytes))[length - 1] ^= 1;
}

}  // namespace

extern "C" {

int connect(int socket, const sockaddr* address, socklen_t length) {
  if (address->sa_family == AF_INET && socket < kSockets && FROM_SHIM()) {
    if (exists("cut")) return errno = ENETUNREACH, -1;
    sentInARow[socket] = exists("armed");
  }
  return NEXT(connect)(socket, address, length);
}

int close(int descriptor) {
  if (descriptor >= 0 && descriptor < kSockets) sentInARow[descriptor] = 0;
  return NEXT(close)(descriptor);
}

ssize_t send(int socket, const void* bytes, size_t length, int flags) {
  if (FROM_SHIM()) beforeSending(socket, bytes, length);
  return NEXT(send)(socket, bytes, length, flags);
}

ssize_t sendmsg(int socket, const msghdr* message, int flags) {
  const iovec& last = message->msg_iov[message->msg_iovlen - 1];
  if (FROM_SHIM()) beforeSending(socket, last.iov_base, last.iov_len);
  return NEXT(sendmsg)(socket, message, flags);
}

ssize_t recv(int socket, void* bytes, size_t length, int flags) {
  if (socket < kSockets && sentInARow[socket]) sentInARow[socket] = 1;
  return NEXT(recv)(socket, bytes, length, flags);
}

// Writing the outcome ends the move.
int rename(const char* from, const char* to) noexcept {
  if (std::strstr(from, ".outcome-draft")) {
    unlink(file("armed").c_str());
    std::fill(sentInARow, sentInARow + kSockets, 0);
  }
  return NEXT(rename)(from, to);
}
}
