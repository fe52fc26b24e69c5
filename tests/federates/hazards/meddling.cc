// With no argument, a witness that waits for a grant, can save, and at last prints all that it has
// heard. With one, the member that holds it back and, once a line is typed, does what that names.

#include <fstream>
#include <iterator>
#include <utility>

#include "hazard.hh"

namespace {

struct Member : Listener {
  RTI::RTIambassador rti;
  std::string heard, point, save, restore;
  bool busy = false;

  ~Member() noexcept override {}
  void discoverObjectInstance(RTI::ObjectHandle, RTI::ObjectClassHandle, const char* name) noexcept override {
    heard += std::string(" discovered ") + name;
  }
  void removeObjectInstance(RTI::ObjectHandle, const char* tag) noexcept override {
    heard += std::string(" removed ") + tag;
  }
  void announceSynchronizationPoint(const char* label, const char*) noexcept override { point = label; }
  void federationSynchronized(const char* label) noexcept override { heard += std::string(" reached ") + label; }
  void initiateFederateSave(const char* label) noexcept override { save = label, busy = save == "whole"; }
  void federationSaved() noexcept override {
    if (busy) heard += " saved";
    busy = false;
  }
  void initiateFederateRestore(const char* label, RTI::FederateHandle) noexcept override { restore = label; }

  void serve() {
    rti.tick(0.001, 0.001);
    if (!point.empty()) rti.synchronizationPointAchieved(std::exchange(point, "").c_str());
    if (!save.empty()) {
      rti.federateSaveBegun();
      std::ofstream(std::exchange(save, "") + ".sav") << "heard" << heard;
      rti.federateSaveComplete();
    }
    if (!restore.empty()) {
      std::ifstream file(std::exchange(restore, "") + ".sav");
      heard = std::string(std::istreambuf_iterator<char>(file), {}).substr(5);
      rti.federateRestoreComplete();
    }
  }

  RTI::ObjectClassHandle declare() {
    const RTI::ObjectClassHandle vehicle = rti.getObjectClassHandle("Vehicle");
    const std::unique_ptr<RTI::AttributeHandleSet> attributes(RTI::AttributeHandleSetFactory::create(1));
    attributes->add(rti.getAttributeHandle("X", vehicle));
    rti.publishObjectClass(vehicle, *attributes);
    rti.subscribeObjectClassAttributes(vehicle, *attributes);
    return vehicle;
  }
};

void witness(Member& it) {
  it.join(it.rti);
  it.declare();
  it.rti.enableTimeConstrained();
  it.await(it.rti);
  it.rti.timeAdvanceRequest(RTIfedTime(5.0));
  say("ready");
  for (it.awaited = 1; it.awaited > 0;) it.serve();
  say("heard" + it.heard);
}

void meddle(Member& it, const std::string& deed) {
  it.join(it.rti, "meddler");
  const RTI::ObjectClassHandle vehicle = it.declare();
  it.rti.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(1.0));
  it.await(it.rti);
  it.waitToBeMoved(it.rti);
  if (deed == "join") {
    Member late;
    late.join(late.rti, "late");
    late.rti.registerObjectInstance(late.declare(), "latecomer");
    late.rti.resignFederationExecution(RTI::DELETE_OBJECTS);
  } else if (deed == "objects") {
    it.rti.deleteObjectInstance(it.rti.registerObjectInstance(vehicle, "brief"), "brief");
    it.rti.registerObjectInstance(vehicle, "lasting");
  } else if (deed == "reached") {
    it.rti.registerFederationSynchronizationPoint("point", "");
  } else {
    it.rti.requestFederationSave("whole");
  }
  say("meddled");
  while ((deed == "reached" || deed == "saved") && it.heard.find(deed) == std::string::npos) it.serve();
  while (!typed()) it.serve();
}

}  // namespace

int main(int argc, char** argv) {
  Member it;
  argc > 1 ? meddle(it, argv[1]) : witness(it);
  it.rti.resignFederationExecution(RTI::NO_ACTION);
}
