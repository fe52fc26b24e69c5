// A federate that writes down its callbacks, and checks that end the program when they fail.
#pragma once

#include <NullFederateAmbassador.hh>
#include <RTI.hh>

#include <cstdio>
#include <cstdlib>
#include <deque>
#include <memory>
#include <string>

[[noreturn]] inline void fail(int line, const std::string& problem) {
  std::fprintf(stderr, "line %d: %s\n", line, problem.c_str());
  std::exit(1);
}

#define CHECK(truth) ((truth) ? (void)0 : fail(__LINE__, #truth))

#define THROWS(Kind, words, call)                                       \
  try {                                                                 \
    call;                                                               \
    fail(__LINE__, "nothing was thrown");                               \
  } catch (RTI::Kind & error) {                                         \
    if (!strstr(error._reason, words)) fail(__LINE__, error._reason);   \
  }

inline std::string printed(const RTI::FedTime& time) {
  char text[64];
  const_cast<RTI::FedTime&>(time).getPrintableString(text);
  return text;
}

class Probe : public NullFederateAmbassador {
 public:
  explicit Probe(const char* name) {
    try {
      rti.createFederationExecution("Harbor", "harbor.fed");
    } catch (const RTI::FederationExecutionAlreadyExists&) {
      // Another probe came first.
    }
    handle = rti.joinFederationExecution(name, "Harbor", this);
    signalClass = rti.getInteractionClassHandle("interactionroot.SIGNAL");
    code = rti.getParameterHandle("Code", signalClass);
    shipClass = rti.getObjectClassHandle("Ship");
    place->add(rti.getAttributeHandle("Place", shipClass));
    rti.publishInteractionClass(signalClass);
    rti.subscribeInteractionClass(signalClass);
    rti.publishObjectClass(shipClass, *place);
    rti.subscribeObjectClassAttributes(shipClass, *place);
  }

  void enableTime(const RTI::FedTime& start, const RTI::FedTime& lookahead) {
    rti.enableTimeRegulation(start, lookahead);
    rti.enableTimeConstrained();
    expect("regulating at 0");
    expect("constrained at 0");
  }

  RTI::EventRetractionHandle signal(const std::string& text, const RTI::FedTime& time) {
    const std::unique_ptr<RTI::ParameterHandleValuePairSet> values(
        RTI::ParameterSetFactory::create(1));
    values->add(code, text.data(), text.size());
    return rti.sendInteraction(signalClass, *values, time, nullptr);
  }

  // Waits for the next callback, which must be this one.
  void expect(const std::string& wanted, int line = __builtin_LINE()) {
    while (heard.empty()) rti.tick2();
    if (heard.front() != wanted) fail(line, "expected " + wanted + " but heard " + heard.front());
    heard.pop_front();
  }

  RTI::RTIambassador rti;
  RTI::FederateHandle handle;
  RTI::InteractionClassHandle signalClass;
  RTI::ParameterHandle code;
  RTI::ObjectClassHandle shipClass;
  const std::unique_ptr<RTI::AttributeHandleSet> place{RTI::AttributeHandleSetFactory::create(1)};
  std::deque<std::string> heard;
  RTI::EventRetractionHandle received = {}, retracted = {};
  RTI::TransportType transport = 0;
  RTI::OrderType order = 0;

 protected:
  using Text = const char*;
  using Time = const RTI::FedTime&;

  void note(const std::string& what, const std::string& more = "") { heard.push_back(what + more); }

  void announceSynchronizationPoint(Text label, Text tag) override {
    note("announced ", label + std::string(" ") + tag);
  }
  void federationSynchronized(Text label) override { note("synchronized ", label); }
  void initiateFederateSave(Text label) override { note("save ", label); }
  void federationSaved() override { note("saved"); }
  void federationNotSaved() override { note("not saved"); }
  void initiateFederateRestore(Text label, RTI::FederateHandle as) override {
    note("restore ", label + std::string(" as ") + std::to_string(as));
  }
  void federationRestored() override { note("restored"); }
  void discoverObjectInstance(RTI::ObjectHandle, RTI::ObjectClassHandle, Text name) override {
    note("discovered ", name);
  }
  void removeObjectInstance(RTI::ObjectHandle, Text) override { note("removed"); }
  void reflectAttributeValues(RTI::ObjectHandle, const RTI::AttributeHandleValuePairSet& values,
                              Time time, Text tag, RTI::EventRetractionHandle message) override {
    note(first(values) + " " + tag + " at ", printed(time));
    received = message;
  }
  void receiveInteraction(RTI::InteractionClassHandle,
                          const RTI::ParameterHandleValuePairSet& values, Time time, Text,
                          RTI::EventRetractionHandle message) override {
    note(first(values) + " at ", printed(time));
    received = message;
    transport = values.getTransportType();
    order = values.getOrderType();
  }
  void requestRetraction(RTI::EventRetractionHandle message) override {
    note("retraction");
    retracted = message;
  }
  void timeRegulationEnabled(Time time) override { note("regulating at ", printed(time)); }
  void timeConstrainedEnabled(Time time) override { note("constrained at ", printed(time)); }
  void timeAdvanceGrant(Time time) override { note("granted ", printed(time)); }

 private:
  template <class Values>
  static std::string first(const Values& values) {
    RTI::ULong length = 0;
    const char* bytes = values.getValuePointer(0, length);
    return std::string(bytes, length);
  }
};
