// An RTI that does nothing but write down each call in rti.log, and answer with samples.

#include <cstdio>
#include <unistd.h>

#include "samples.hh"

namespace {

RTI::FederateAmbassador* federate;
bool waiting;
bool throwing;

void record(const std::string& line) {
  static std::FILE* const log = std::fopen("rti.log", "we");
  std::fputs(line.c_str(), log);
  std::fflush(log);
}

template <class... Arguments>
void serve(const char* row, Arguments&&... arguments) {
  record(showCall(row, arguments...));
  if (throwing) throwNext();
}

struct RecordingRegion : RTI::Region {
#define REGION_METHOD(row, seed, Result, name, parameters, arguments, qualifier, result) \
  Result name parameters qualifier override {                                            \
    if (std::strcmp(row, "Space") != 0) serve arguments;                                 \
    return result;                                                                       \
  }
#include "region_methods.inc"
};

void callEverythingBack() {
#define CALLBACK(row, name, parameters, arguments, samples) record(attempt(row, [] { federate->name samples; }));
#include "callbacks.inc"
}

// The calls by which the federate steers this RTI. Any other is a row like the rest.
bool steer(const std::string& row) {
  if (row == "Tick" && waiting) {
    if (access("go", F_OK) == 0) waiting = false, federate->timeAdvanceGrant(RTIfedTime(1));
    return true;
  }
  if (row == "TickFor") callEverythingBack();
  return false;
}
bool steer(const std::string& row, const char* word) {
  if (row != "DestroyFederationExecution" || !word || *word != '!') return false;
  waiting = std::strcmp(word, "!wait") == 0;
  throwing = std::strcmp(word, "!throw") == 0;
  return true;
}
bool steer(const std::string&, const char*, const char*, RTI::FederateAmbassador* joining) {
  federate = joining;
  return false;
}
bool steer(const std::string& row, double, double) { return steer(row); }
template <class... Arguments>
bool steer(const std::string&, const Arguments&...) { return false; }

template <class... Arguments>
void fill(const Arguments&...) {}
void fill(const char*, RTI::FedTime& time) { time = sampleTime(77); }

RTI::Region* someRegion() {
  static RecordingRegion region;
  return &region;
}
RTI::FederateAmbassador* someAmbassador() { return federate; }

}  // namespace

RTI::RTIambassador::RTIambassador() { serve("Construct"); }
RTI::RTIambassador::~RTIambassador() { serve("Destruct"); }

#define SERVICE(row, Result, name, parameters, arguments, samples, result) \
  Result RTI::RTIambassador::name parameters {                             \
    if (!steer arguments) serve arguments;                                 \
    fill arguments;                                                        \
    return result;                                                         \
  }
#include "services.inc"
