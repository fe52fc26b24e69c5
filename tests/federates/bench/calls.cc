// Times RTI calls on an RTI that does next to nothing, so that what is left is the shim.
//
// Its arguments are `calls`, `advances` or `flushes`, how many turns to make, and the rounds of
// arithmetic in each. A turn is an update, followed in the last two by a request and its grant.
// It begins once it is given a line.

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <string>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"
#include "fedtime.hh"

namespace {

// CPU time leaves out what other programs and a hypervisor take.
double nanoseconds() {
  timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

long residentKib() {
  std::ifstream memory("/proc/self/smaps_rollup");
  long kib = 0;
  for (std::string word; memory >> word && word != "Rss:";) {}
  memory >> kib;
  return kib;
}

}  // namespace

int main(int, char** argv) {
  const bool epochs = std::string(argv[1]) != "calls";
  const auto request = std::string(argv[1]) == "flushes" ? &RTI::RTIambassador::flushQueueRequest
                                                         : &RTI::RTIambassador::timeAdvanceRequest;
  const long count = std::atol(argv[2]), work = std::atol(argv[3]);
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  rti.joinFederationExecution("calls", "Calls", &ambassador);
  const RTI::AttributeHandleValuePairSet* values = RTI::AttributeSetFactory::create(0);
  RTIfedTime time;
  std::getchar();

  unsigned long state = 1;
  const auto run = [&](long turns) {
    for (long turn = 0; turn < turns; ++turn) {
      for (long round = 0; round < work; ++round) asm volatile("" : "+r"(state = state * state + 1));
      rti.updateAttributeValues(1, *values, time, "");
      if (epochs) {
        (rti.*request)(time += 1.0);
        rti.tick();
      }
    }
  };
  run(count / 100);
  const long early = residentKib();
  const double start = nanoseconds();
  run(count);
  const double each = (nanoseconds() - start) / count;
  std::printf("calls done nanoseconds=%f early_kib=%ld late_kib=%ld\n", each, early, residentKib());
}
