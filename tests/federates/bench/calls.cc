// Times RTI calls on an RTI that does next to nothing, so that what is left is the shim.
//
// Its arguments are `calls`, `advances` or `flushes`, how many turns to make, and the rounds of
// arithmetic in each. A turn is an update, followed in the last two by a request and its grant.
// It begins once it is given a line.
//
// The machine's speed drifts by more than the calls take beside any arithmetic. So short runs of
// such turns alternate with runs of the arithmetic alone, and neighbours are compared.

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <string>
#include <vector>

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

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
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
  const auto run = [&](long turns, bool calls) {
    const double start = nanoseconds();
    for (long turn = 0; turn < turns; ++turn) {
      for (long round = 0; round < work; ++round) asm volatile("" : "+r"(state = state * state + 1));
      if (!calls) continue;
      rti.updateAttributeValues(1, *values, time, "");
      if (epochs) {
        (rti.*request)(time += 1.0);
        rti.tick();
      }
    }
    return (nanoseconds() - start) / turns;
  };
  run(count / 100, true);
  const long early = residentKib(), turns = work ? 10 : count;
  std::vector<double> arithmetic, calls;
  for (long done = 0; done < count; done += turns) {
    arithmetic.push_back(work ? run(turns, false) : 0);
    calls.push_back(run(turns, true) - arithmetic.back());
  }
  std::printf("calls done arithmetic=%f calls=%f early_kib=%ld late_kib=%ld\n", median(arithmetic),
              median(calls), early, residentKib());
}
