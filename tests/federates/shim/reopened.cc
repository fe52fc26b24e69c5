// Ticks for ever, with a file in place of the standard input that it was given.

#include <cstdio>
#include <unistd.h>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

int main() {
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  if (!std::freopen("examples.fed", "r", stdin)) return 1;
  rti.createFederationExecution("Reopened", "examples.fed");
  rti.joinFederationExecution("reopened", "Reopened", &ambassador);
  for (;; usleep(1000)) rti.tick();
}
