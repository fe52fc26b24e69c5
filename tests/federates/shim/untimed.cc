// A federate with no time management, which polls far more than it works. It prints the CPU time
// of its work, and that of the turns of its polling loop that were as long as work. The kernel
// charges an interrupt, or a stall of a virtual CPU, to whoever is running, so no one can tell those
// turns from work.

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
  double useful = 0, interrupted = 0;
  for (int frame = 0; frame < 50; ++frame) {
    const double start = cpuSeconds();
    while (cpuSeconds() < start + 0.004) {}
    double now = cpuSeconds();
    useful += now - start;
    for (double polled = 0; polled < 0.012;) {
      rti.tick();
      const double turn = cpuSeconds() - now;
      (turn < 25e-6 ? polled : interrupted) += turn;
      now += turn;
    }
  }
  std::printf("untimed done useful_cpu=%f interrupted_cpu=%f\n", useful, interrupted);
}
