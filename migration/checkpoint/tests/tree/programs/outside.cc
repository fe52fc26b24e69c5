// Has three TCP sockets, which lead outside and are handed back to it by its mover.

#include <netinet/in.h>

#include "program.hh"

int main() {
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  sockaddr* const where = reinterpret_cast<sockaddr*>(&address);
  socklen_t length = sizeof address;
  const int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  CHECK(bind(listener, where, length) == 0 && listen(listener, 1) == 0 && getsockname(listener, where, &length) == 0);
  CHECK(connect(client, where, length) == 0);
  const int server = accept(listener, nullptr, nullptr), copy = dup(client);
  give(copy, "hello");
  moved();
  CHECK(take(server) == "hello" && connect(socket(AF_INET, SOCK_STREAM, 0), where, length) == 0);
}
