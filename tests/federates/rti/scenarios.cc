// Plays the scenario that its argument names, in this folder, and exits with 0 if all went well.

#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cfloat>
#include <chrono>
#include <cmath>
#include <ctime>
#include <fedtime.hh>
#include <iostream>
#include <map>

#include "probe.hh"

namespace {

RTIfedTime at(double time) { return time; }

bool same(RTI::EventRetractionHandle one, RTI::EventRetractionHandle other) {
  return one.theSerialNumber == other.theSerialNumber &&
         one.sendingFederate == other.sendingFederate;
}

std::string owned(char* name) { return std::unique_ptr<char[]>(name).get(); }

struct Pair {
  explicit Pair(double lookahead) {
    a.enableTime(at(0), at(lookahead));
    b.enableTime(at(0), at(lookahead));
  }
  Probe a{"a"}, b{"b"};
};

void synchronization() {
  Probe a("a"), b("b");
  const std::unique_ptr<RTI::FederateHandleSet> some(RTI::FederateHandleSetFactory::create(1));
  some->add(b.handle);
  a.rti.registerFederationSynchronizationPoint("alone", "one", *some);
  a.rti.registerFederationSynchronizationPoint("together", "two");
  b.expect("announced alone one");
  for (Probe* probe : {&a, &b}) {
    probe->expect("announced together two");
    probe->rti.synchronizationPointAchieved("together");
  }
  for (Probe* probe : {&a, &b}) probe->expect("synchronized together");
}

void objects() {
  Pair pair(1);
  Probe &a = pair.a, &b = pair.b;
  const RTI::ObjectHandle ship = a.rti.registerObjectInstance(a.shipClass, "Ada");
  const std::unique_ptr<RTI::AttributeHandleValuePairSet> values(
      RTI::AttributeSetFactory::create(1));
  values->add(a.place->getHandle(0), "quay", 4);
  const auto update = a.rti.updateAttributeValues(ship, *values, at(2.5), "moored");
  a.rti.resignFederationExecution(RTI::DELETE_OBJECTS);
  b.expect("discovered Ada");
  CHECK(owned(b.rti.getObjectInstanceName(ship)) == "Ada");
  CHECK(owned(b.rti.getObjectClassName(b.rti.getObjectClass(ship))) == "ObjectRoot.Ship");
  b.rti.timeAdvanceRequest(at(DBL_MAX));
  b.expect("quay moored at 2.5");
  CHECK(same(b.received, update));
  b.expect("removed");
  b.expect("granted " + printed(at(DBL_MAX)));
}

void saveAndRestore() {
  Pair pair(1);
  Probe &a = pair.a, &b = pair.b;
  const auto runToNine = [&] {
    for (Probe* probe : {&a, &b}) probe->rti.timeAdvanceRequest(at(9));
    a.expect("granted 9");
    b.expect("queued at 5");
    b.expect("granted 9");
  };
  a.signal("queued", at(5));
  a.rti.requestFederationSave("dawn");
  for (Probe* probe : {&a, &b}) {
    probe->expect("save dawn");
    THROWS(SaveInProgress, "", probe->rti.timeAdvanceRequest(at(1)));
    probe->rti.federateSaveBegun();
    probe->rti.federateSaveComplete();
  }
  for (Probe* probe : {&a, &b}) probe->expect("saved");
  runToNine();
  b.rti.requestFederationRestore("dawn");
  for (Probe* probe : {&a, &b}) {
    probe->expect("restore dawn as " + std::to_string(probe->handle));
    probe->rti.federateRestoreComplete();
  }
  for (Probe* probe : {&a, &b}) probe->expect("restored");
  RTIfedTime time(-1.0);
  b.rti.queryFederateTime(time);
  CHECK(time.isZero());
  runToNine();
}

void retraction() {
  Pair pair(1);
  Probe &a = pair.a, &b = pair.b;
  a.rti.retract(a.signal("unseen", at(4)));
  const auto seen = a.signal("seen", at(5));
  // A call with an answer shows that the server has dealt with the ones before it.
  RTIfedTime lbts;
  a.rti.queryLBTS(lbts);
  b.rti.flushQueueRequest(at(9));
  b.expect("seen at 5");
  b.expect("granted 1");
  CHECK(same(b.received, seen) && seen.sendingFederate == a.handle);
  CHECK(owned(b.rti.getTransportationName(b.transport)) == "best_effort");
  CHECK(b.order == b.rti.getOrderingHandle("timestamp"));
  a.rti.retract(seen);
  THROWS(InvalidRetractionHandle, "once", a.rti.retract(seen));
  b.rti.flushQueueRequest(at(9));
  b.expect("retraction");
  CHECK(same(b.retracted, seen));
}

void zeroLookahead() {
  Pair pair(0);
  Probe *speaker = &pair.a, *listener = &pair.b;
  listener->rti.nextEventRequestAvailable(at(9));
  for (int turn = 0; turn < 20; ++turn, std::swap(speaker, listener)) {
    speaker->signal("echo", at(3));
    speaker->rti.nextEventRequestAvailable(at(9));
    listener->expect("echo at 3");
    listener->expect("granted 3");
  }
  speaker->rti.nextEventRequestAvailable(at(9));
  for (Probe* probe : {speaker, listener}) probe->expect("granted 9");
}

void killedFederate() {
  Probe survivor("survivor");
  survivor.enableTime(at(0), at(1));
  const pid_t child = fork();
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    Probe victim("victim");
    victim.enableTime(at(0), at(1));
    victim.rti.registerObjectInstance(victim.shipClass, "Wreck");
    for (;;) pause();
  }
  survivor.expect("discovered Wreck");
  survivor.rti.timeAdvanceRequest(at(50));
  CHECK(kill(child, SIGKILL) == 0 && waitpid(child, nullptr, 0) == child);
  survivor.expect("removed");
  survivor.expect("granted 50");
  survivor.rti.resignFederationExecution(RTI::NO_ACTION);
  survivor.rti.destroyFederationExecution("Harbor");
}

void unsupported() {
  Probe a("a");
  const RTI::ObjectHandle ship = a.rti.registerObjectInstance(a.shipClass);
  THROWS(RTIinternalError, "createRegion is not supported",
         a.rti.createRegion(a.rti.getRoutingSpaceHandle("Water"), 1));
  THROWS(RTIinternalError, "attributeOwnershipAcquisition is not supported",
         a.rti.attributeOwnershipAcquisition(ship, *a.place, ""));
  CHECK(a.rti.isAttributeOwnedByFederate(ship, a.place->getHandle(0)));
}

void badFiles() {
  RTI::RTIambassador rti;
  THROWS(ErrorReadingFED, "broken.fed, line 3: ", rti.createFederationExecution("x", "broken.fed"));
  THROWS(CouldNotOpenFED, "absent.fed", rti.createFederationExecution("x", "absent.fed"));
  THROWS(FederateNotExecutionMember, "join", rti.getObjectClassHandle("Ship"));
}

void noServer() {
  RTI::RTIambassador rti;
  unsetenv("PACELINE_RTI");
  THROWS(RTIinternalError, "PACELINE_RTI is not set", rti.destroyFederationExecution("x"));
  setenv("PACELINE_RTI", "no port", 1);
  THROWS(RTIinternalError, "cannot reach", rti.createFederationExecution("x", "harbor.fed"));
}

void unrulyCallbacks() {
  struct Unruly : Probe {
    using Probe::Probe;
    void announceSynchronizationPoint(Text label, Text) override {
      THROWS(ConcurrentAccessAttempted, "callback", rti.synchronizationPointAchieved(label));
      throw RTI::FederateInternalError("on purpose");
    }
    void initiateFederateSave(Text) override { throw RTI::UnableToPerformSave("no disk"); }
  } a("a");
  a.rti.registerFederationSynchronizationPoint("go", "");
  THROWS(FederateInternalError, "on purpose", a.expect("an exception"));
  a.rti.synchronizationPointAchieved("go");
  a.expect("synchronized go");
  a.rti.requestFederationSave("never");
  a.expect("not saved");
}

void waiting() {
  using Clock = std::chrono::steady_clock;
  Probe a("a");
  const Clock::time_point start = Clock::now();
  const std::clock_t cpu = std::clock();
  CHECK(!a.rti.tick() && !a.rti.tick(0.3, 0.3));
  CHECK(Clock::now() - start >= std::chrono::milliseconds(300));
  CHECK(std::clock() - cpu < CLOCKS_PER_SEC / 20);
  a.rti.timeAdvanceRequest(at(1));
  a.rti.tick(INFINITY, 0);
  CHECK(a.heard.size() == 1);
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> scenarios = {
      {"synchronization", synchronization},  {"objects", objects},
      {"save-and-restore", saveAndRestore},  {"retraction", retraction},
      {"zero-lookahead", zeroLookahead},     {"killed-federate", killedFederate},
      {"unsupported", unsupported},          {"bad-files", badFiles},
      {"no-server", noServer},               {"waiting", waiting},
      {"unruly-callbacks", unrulyCallbacks},
  };
  CHECK(argc == 2 && scenarios.count(argv[1]));
  try {
    scenarios.at(argv[1])();
  } catch (const RTI::Exception& error) {
    std::cerr << error << '\n';
    return 1;
  }
}
