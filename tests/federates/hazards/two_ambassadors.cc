// Makes a second ambassador, whose time holds the first one back.

#include "hazard.hh"

int main() {
  Joined<> it;
  it.rti.enableTimeConstrained();
  it.await(it.rti);
  Listener second;
  RTI::RTIambassador other;
  second.join(other, "second");
  other.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(1.0));
  second.await(other);
  for (const double time : {2.0, 4.0}) {
    it.rti.timeAdvanceRequest(RTIfedTime(time));
    second.step(other, time);
    it.await(it.rti);
  }
  other.resignFederationExecution(RTI::NO_ACTION);
}
