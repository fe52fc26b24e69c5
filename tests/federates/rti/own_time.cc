// Federates with their own time class.

#include "millis.hh"
#include "probe.hh"

namespace {

struct OldStyle : Probe {
  using Probe::Probe;
  ~OldStyle() throw(RTI::FederateInternalError) {}
  void federationSaved() throw(RTI::FederateInternalError) override {}
  void federationNotSaved() noexcept override {}
};

}  // namespace

int main() {
  OldStyle sender("sender"), listener("listener");
  sender.enableTime(Millis(0), Millis(250));
  Millis lbts;
  listener.rti.queryLBTS(lbts);
  CHECK(lbts == Millis(250));
  sender.rti.queryLBTS(lbts);
  CHECK(lbts.isPositiveInfinity());

  listener.rti.enableTimeConstrained();
  listener.expect("constrained at 0");
  listener.rti.nextEventRequest(lbts);
  sender.signal("ping", Millis(1500));
  sender.rti.timeAdvanceRequest(Millis(2000));
  listener.expect("ping at 1.5");
  listener.expect("granted 1.5");
}
