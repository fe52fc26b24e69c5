// Asks for the next event up to infinity, twice: with an event to come, and with none.

#include "hazard.hh"

int main() {
  Joined<> it;
  const RTI::InteractionClassHandle hazard = it.rti.getInteractionClassHandle("Hazard");
  it.rti.subscribeInteractionClass(hazard);
  it.rti.enableTimeConstrained();
  it.await(it.rti);
  RTIfedTime never;
  never.setPositiveInfinity();
  {
    Listener sender;
    RTI::RTIambassador other;
    sender.join(other, "sender");
    other.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(1.0));
    sender.await(other);
    other.publishInteractionClass(hazard);
    const std::unique_ptr<RTI::ParameterHandleValuePairSet> none(RTI::ParameterSetFactory::create(0));
    other.sendInteraction(hazard, *none, RTIfedTime(7.0), "");
    sender.step(other, 9);
    it.rti.nextEventRequest(never);
    it.await(it.rti);
    other.resignFederationExecution(RTI::NO_ACTION);
  }
  it.rti.nextEventRequest(never);
  it.await(it.rti);
}
