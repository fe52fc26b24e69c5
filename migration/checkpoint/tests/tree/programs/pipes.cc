// Pipes and socket pairs keep their contents, their boundaries and their closed ends.

#include "program.hh"

int main() {
  int open[2], closed[2], stream[2], datagrams[2], half[2], orphan[2];
  CHECK(pipe2(open, O_NONBLOCK | O_CLOEXEC) == 0 && pipe(closed) == 0);
  CHECK(fcntl(open[1], F_SETPIPE_SZ, 1 << 18) == 1 << 18);
  CHECK(socketpair(AF_UNIX, SOCK_DGRAM, 0, datagrams) == 0 && socketpair(AF_UNIX, SOCK_SEQPACKET, 0, orphan) == 0);
  CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, stream) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, half) == 0);
  for (int* ends : {open, closed, stream, datagrams, half, orphan}) give(ends[1], "one"), give(ends[1], "two");
  give(stream[0], "back");
  const std::string large(100000, 'x');
  give(datagrams[1], large);
  close(closed[1]);
  close(orphan[1]);
  shutdown(half[1], SHUT_WR);
  moved();

  for (int* ends : {open, closed, stream, half}) CHECK(take(ends[0]) == "onetwo");
  for (int* ends : {datagrams, orphan}) CHECK(take(ends[0]) == "one" && take(ends[0]) == "two");
  for (int* ends : {closed, half, orphan}) CHECK(take(ends[0]).empty());
  CHECK(take(stream[1]) == "back" && recv(datagrams[0], nullptr, 0, MSG_TRUNC) == 100000);
  give(half[0], "reply");
  CHECK(take(half[1]) == "reply");
  char byte;
  CHECK(read(open[0], &byte, 1) == -1 && errno == EAGAIN && fcntl(open[0], F_GETPIPE_SZ) == 1 << 18);
  CHECK(fcntl(open[0], F_GETFD) == FD_CLOEXEC && fcntl(closed[0], F_GETFD) == 0);
  close(open[1]);
  CHECK(take(open[0]).empty());
}
