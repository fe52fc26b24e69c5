// A socket's name is not the home's, and the user is told.
// after: rm -f control
// says: uses the socket control
#include <sys/socket.h>
#include <sys/un.h>
int main() {
  join(), moved();
  const sockaddr_un name = {AF_UNIX, "control"};
  SHOW(bind(socket(AF_UNIX, SOCK_STREAM, 0), reinterpret_cast<const sockaddr*>(&name), sizeof name));
  leave();
}
