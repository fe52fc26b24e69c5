// Calls services inside a callback.

#include "hazard.hh"

struct Caller : Listener {
  RTI::RTIambassador* own = nullptr;

  ~Caller() noexcept override {}
  void announceSynchronizationPoint(const char* label, const char*) noexcept override {
    for (const int call : {0, 1, 2}) {
      try {
        if (call == 0) own->getObjectClassHandle("Vehicle");
        if (call == 1) own->synchronizationPointAchieved(label);
        if (call == 2) own->getObjectClassHandle("Absent");
        say("it returned");
      } catch (const RTI::Exception& error) {
        say(error._name);
      }
    }
    --awaited;
  }
};

int main() {
  Joined<Caller> it;
  it.own = &it.rti;
  it.rti.getObjectClassHandle("Vehicle");
  it.rti.registerFederationSynchronizationPoint("point", "");
  it.await(it.rti);
  it.step(it.rti, 1);
}
