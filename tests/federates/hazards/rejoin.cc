// Resigns, destroys the federation, and joins a new one with another listener.

#include "hazard.hh"

int main() {
  Listener second;
  Joined<> it;
  it.step(it.rti, 5);
  it.rti.getObjectClassHandle("Vehicle");
  it.rti.resignFederationExecution(RTI::NO_ACTION);
  try {
    it.rti.getObjectClassHandle("Vehicle");
  } catch (const RTI::Exception& error) {
    say(error._name);
  }
  it.rti.destroyFederationExecution(federation().c_str());
  second.join(it.rti, "again");
  second.step(it.rti, 1);
}
