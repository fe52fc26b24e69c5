// What the hazards share. Each joins, waits to be moved, does one awkward thing, and prints what
// came of it, which must be the same with the shim and without.
#pragma once

#define RTI_USES_STD_FSTREAM
#include <RTI.hh>

#include <NullFederateAmbassador.hh>
#include <fedtime.hh>

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <poll.h>
#include <string>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated"

inline void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

inline std::string text(const RTI::FedTime& time) {
  char printed[400];
  const_cast<RTI::FedTime&>(time).getPrintableString(printed);
  return printed;
}

inline std::string federation() {
  const char* const prefix = std::getenv("FEDERATION_PREFIX");
  return std::string(prefix ? prefix : "") + "Hazards";
}

// Says whether a line has been typed, and takes it.
inline bool typed() {
  pollfd input = {STDIN_FILENO, POLLIN, 0};
  char letter;
  return poll(&input, 1, 1) > 0 && read(STDIN_FILENO, &letter, 1) >= 0;
}

// A federate ambassador that keeps count.
struct Listener : NullFederateAmbassador {
  int awaited = 0;

  ~Listener() noexcept override {}
  void timeRegulationEnabled(const RTI::FedTime&) noexcept override { --awaited; }
  void timeConstrainedEnabled(const RTI::FedTime&) noexcept override { --awaited; }
  void timeAdvanceGrant(const RTI::FedTime& time) noexcept override {
    say("granted " + text(time));
    --awaited;
  }

  void join(RTI::RTIambassador& rti, const char* name = "hazard") {
    try {
      rti.createFederationExecution(federation().c_str(), "examples.fed");
    } catch (const RTI::FederationExecutionAlreadyExists&) {
    }
    rti.joinFederationExecution(name, federation().c_str(), this);
  }

  void await(RTI::RTIambassador& rti) {
    for (++awaited; awaited > 0;) rti.tick();
  }

  void step(RTI::RTIambassador& rti, double time) {
    rti.timeAdvanceRequest(RTIfedTime(time));
    await(rti);
  }

  // Ticks until a line is typed.
  void waitToBeMoved(RTI::RTIambassador& rti) {
    say("ready");
    while (!typed()) rti.tick();
  }
};

template <class Ears = Listener>
struct Joined : Ears {
  RTI::RTIambassador rti;

  Joined() {
    this->join(rti);
    this->waitToBeMoved(rti);
  }
  ~Joined() noexcept override { rti.resignFederationExecution(RTI::DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES); }
};
