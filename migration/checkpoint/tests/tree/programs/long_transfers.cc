// A transfer that is half done still returns all of its bytes, in order.

#include "program.hh"

#include <sys/uio.h>

int main() {
  std::vector<char> bytes(1 << 20);
  for (size_t at = 0; at < bytes.size(); ++at) bytes[at] = at % 251;
  const ssize_t size = bytes.size();
  iovec halves[] = {{bytes.data(), 1000}, {bytes.data() + 1000, bytes.size() - 1000}};
  msghdr message{};
  message.msg_iov = halves;
  message.msg_iovlen = 2;
  int ends[5][2];
  CHECK(pipe(ends[0]) == 0 && pipe(ends[1]) == 0);
  for (int index = 2; index < 5; ++index) CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends[index]) == 0);
  give(ends[4][1], "first ");
  std::thread all[] = {
      std::thread([&] { CHECK(write(ends[0][1], bytes.data(), size) == size); }),
      std::thread([&] { CHECK(writev(ends[1][1], halves, 2) == size); }),
      std::thread([&] { CHECK(send(ends[2][1], bytes.data(), size, 0) == size); }),
      std::thread([&] { CHECK(sendmsg(ends[3][1], &message, 0) == size); }),
      std::thread([&] {
        char text[13] = {};
        CHECK(recv(ends[4][0], text, 12, MSG_WAITALL) == 12 && text == std::string("first second"));
      }),
  };
  usleep(20000);
  moved();
  give(ends[4][1], "second");
  for (int index = 0; index < 4; ++index) {
    std::vector<char> copy(size);
    for (ssize_t at = 0, length; at < size; at += length) CHECK((length = read(ends[index][0], &copy[at], size - at)) > 0);
    CHECK(copy == bytes);
  }
  for (auto& thread : all) thread.join();
}
