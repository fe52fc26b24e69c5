// Four pieces, chosen by a macro: a federate, a layer that stands for its RTI's library, and two
// libraries that the layer needs. The federate is linked against both, and uses only the first.

#include <cstdio>

#ifdef LIBRARY

#define TEXT(name) #name
#define NAME(name) TEXT(name)

static struct AtExit {
  ~AtExit() { std::puts(NAME(LIBRARY) " has ended"); }
} atExit;

void LIBRARY() {}

#else

#include <dlfcn.h>
#include <unistd.h>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

void logging();
void transport();

#ifdef LAYER

RTI::Boolean RTI::RTIambassador::tick() {
  logging();
  transport();
  static void* const real = dlsym(RTLD_NEXT, "_ZN3RTI13RTIambassador4tickEv");
  return reinterpret_cast<RTI::Boolean (*)(RTIambassador*)>(real)(this);
}

#else

int main() {
  logging();
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  rti.createFederationExecution("Layered", "examples.fed");
  rti.joinFederationExecution("layered", "Layered", &ambassador);
  for (; access("stop", F_OK) != 0; usleep(1000)) rti.tick();
  rti.resignFederationExecution(RTI::NO_ACTION);
}

#endif
#endif
