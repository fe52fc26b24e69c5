// Ticks for ever. When a line is typed, it asks for real-time scheduling and says how that went.

#include <cerrno>
#include <cstring>
#include <sched.h>

#include "hazard.hh"

int main() {
  RTI::RTIambassador rti;
  Listener listener;
  listener.join(rti);
  for (;;) {
    rti.tick();
    if (!typed()) continue;
    const sched_param priority = {1};
    const bool granted = sched_setscheduler(0, SCHED_FIFO, &priority) == 0;
    say(std::string("real time: ") + (granted ? "granted" : std::strerror(errno)));
  }
}
