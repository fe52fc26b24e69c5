// Runs one replication after another, each with a new ambassador in the same place.

#include "hazard.hh"

int main() {
  for (int run = 1; run <= 3; ++run) {
    Listener listener;
    RTI::RTIambassador rti;
    listener.join(rti);
    if (run == 1) listener.waitToBeMoved(rti);
    listener.step(rti, run);
    rti.resignFederationExecution(RTI::NO_ACTION);
    rti.destroyFederationExecution(federation().c_str());
  }
}
