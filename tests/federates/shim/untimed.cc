// A federate with no time management, which polls far more than it works. It prints the CPU time
// of its work.

#include <cstdio>
#include <ctime>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

static double cpuSeconds() {
  timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

int main() {
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  rti.createFederationExecution("Untimed", "examples.fed");
  rti.joinFederationExecution("untimed", "Untimed", &ambassador);
  double useful = 0;
  for (int frame = 0; frame < 50; ++frame) {
    const double start = cpuSeconds();
    while (cpuSeconds() < start + 0.004) {}
    useful += cpuSeconds() - start;
    while (cpuSeconds() < start + 0.016) rti.tick();
  }
  std::printf("untimed done useful_cpu=%f\n", useful);
}
