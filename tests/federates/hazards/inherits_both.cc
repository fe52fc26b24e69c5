// One class is both ambassadors, and has virtual functions of its own.

#include "hazard.hh"

struct Both : RTI::RTIambassador, Listener {
  ~Both() noexcept override {}
  virtual void report() { say("its own function"); }
  void timeAdvanceGrant(const RTI::FedTime& time) noexcept override {
    report();
    Listener::timeAdvanceGrant(time);
  }
};

int main() {
  const auto both = std::make_unique<Both>();
  both->join(*both);
  both->waitToBeMoved(*both);
  both->step(*both, 1);
  both->resignFederationExecution(RTI::NO_ACTION);
}
