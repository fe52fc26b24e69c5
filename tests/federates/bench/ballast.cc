// Holds as many MiB as its argument says, and prints the length of each tick in which it moved.

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <unistd.h>
#include <vector>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

int main(int, char** argv) {
  const std::vector<char> ballast(std::atol(argv[1]) << 20, 1);
  RTI::RTIambassador rti;
  NullFederateAmbassador ambassador;
  rti.createFederationExecution("Ballast", "examples.fed");
  rti.joinFederationExecution("ballast", "Ballast", &ambassador);
  for (int moves = 0;; usleep(500)) {
    const pid_t before = getpid();
    const auto start = std::chrono::steady_clock::now();
    rti.tick();
    if (getpid() == before) continue;
    const std::chrono::duration<double, std::milli> pause = std::chrono::steady_clock::now() - start;
    std::printf("pause %d with %d: %f\n", moves++, ballast.back(), pause.count());
    std::fflush(stdout);
  }
}
