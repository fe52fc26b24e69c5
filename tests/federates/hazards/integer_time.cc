// Has an integer time class of its own.

#include "hazard.hh"
#include "millis.hh"

int main() {
  Joined<> it;
  it.rti.enableTimeRegulation(Millis(0), Millis(250));
  it.await(it.rti);
  it.rti.timeAdvanceRequest(Millis(1500));
  it.await(it.rti);
  Millis time;
  it.rti.queryLookahead(time);
  say("lookahead " + text(time));
}
