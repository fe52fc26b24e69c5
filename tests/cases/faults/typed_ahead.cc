// Has a terminal for its input, and ends without reading what has been typed.
// wrap: exec CMD < "$TERMINAL"
#include <poll.h>
int main() {
  join(), moved();
  pollfd input = {0, POLLIN, 0};
  SHOW(poll(&input, 1, -1));
  leave();
}
