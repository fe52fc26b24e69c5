// The least that looks like an RTI: it grants each request with the federate's own time object.
// Built with -DUNKNOWN_ABI, it lacks the service by whose symbol an ABI is told.

#include "RTI.hh"

static RTI::FederateAmbassador* federate;
static const RTI::FedTime* requested;

RTI::RTIambassador::RTIambassador() {}
RTI::RTIambassador::~RTIambassador() {}

RTI::FederateHandle RTI::RTIambassador::joinFederationExecution(const char*, const char*, FederateAmbassador* joining) {
  federate = joining;
  return 1;
}

void RTI::RTIambassador::timeAdvanceRequest(const FedTime& time) { requested = &time; }
void RTI::RTIambassador::flushQueueRequest(const FedTime& time) { requested = &time; }

RTI::Boolean RTI::RTIambassador::tick() {
  federate->timeAdvanceGrant(*requested);
  return RTI_FALSE;
}

#ifndef UNKNOWN_ABI
RTI::EventRetractionHandle RTI::RTIambassador::updateAttributeValues(ObjectHandle, const AttributeHandleValuePairSet&,
                                                                     const FedTime&, const char*) {
  return {};
}
#endif
