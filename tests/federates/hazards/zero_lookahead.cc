// With no lookahead, is granted the same time again and again.

#include "hazard.hh"

int main() {
  Joined<> it;
  it.rti.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(0.0));
  it.await(it.rti);
  it.rti.enableTimeConstrained();
  it.await(it.rti);
  for (const double time : {0.0, 0.0, 1.0, 1.0, 1.0}) {
    it.rti.timeAdvanceRequestAvailable(RTIfedTime(time));
    it.await(it.rti);
    it.rti.nextEventRequestAvailable(RTIfedTime(time));
    it.await(it.rti);
  }
}
