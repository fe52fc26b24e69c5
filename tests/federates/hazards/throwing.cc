// Throws from a callback.

#include "hazard.hh"

struct Thrower : Listener {
  bool thrown = false;

  ~Thrower() noexcept override {}
  void announceSynchronizationPoint(const char*, const char*) throw(RTI::FederateInternalError) override {
    thrown = true;
    throw RTI::FederateInternalError("on purpose");
  }
};

int main() {
  Joined<Thrower> it;
  it.rti.registerFederationSynchronizationPoint("point", "");
  try {
    while (!it.thrown) it.rti.tick();
    say("tick returned");
  } catch (const RTI::Exception& error) {
    say(std::string("tick threw ") + error._name);
  }
  it.step(it.rti, 1);
}
