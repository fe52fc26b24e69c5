// Makes every call in the table three times: during start-up, after its first time advance, and
// once more with everything throwing. It prints what it saw at the end. A move comes in between.

#include <cstdio>
#include <fstream>
#include <set>
#include <unistd.h>

#include "samples.hh"

namespace {

RTI::RTIambassador* rti;
RTI::Region* region;
std::string seen;
std::string label;
bool waiting;
bool throwing;

// While it waits for its grant, callbacks are real and no longer samples.
void act(const std::string& row, const char* text) {
  label = text;
  if (row == "InitiateFederateSave") {
    rti->federateSaveBegun();
    std::ofstream(label) << "state";
    rti->federateSaveComplete();
  }
}
void act(const std::string&, const char* text, RTI::ULong) {
  if (std::ifstream(text).get() == 's') rti->federateRestoreComplete();
}
template <class... Arguments>
void act(const std::string& row, const Arguments&...) { waiting = row != "TimeAdvanceGrant"; }

struct Recorder : RTI::FederateAmbassador {
#define CALLBACK(row, name, parameters, arguments, samples)                  \
  void name parameters override {                                            \
    if (waiting) return act arguments;                                       \
    seen += showCall arguments;                                              \
    seen += attempt("nested", [] { return rti->getObjectClassName(5); });    \
    if (throwing) throwNext();                                               \
  }
#include "callbacks.inc"
} recorder;

void callEverything(const std::set<std::string>& except) {
#define SERVICE(row, Result, name, parameters, arguments, samples, result) \
  if (!except.count(row)) seen += attempt(row, [] { return rti->name samples; });
#include "services.inc"
  RTIfedTime time;
  seen += attempt("filled", [&] { return rti->queryLBTS(time), time.getTime(); });
}

void callRegion() {
#define REGION_METHOD(row, seed, Result, name, parameters, arguments, qualifier, result) \
  seen += attempt(row, [] { return region->name seed; });
#include "region_methods.inc"
}

RTI::Region* someRegion() { return region; }
RTI::FederateAmbassador* someAmbassador() { return &recorder; }

}  // namespace

int main() {
  rti = new RTI::RTIambassador;
  rti->joinFederationExecution("driver", "Table", &recorder);
  region = rti->createRegion(sampleSpace(4), 1);
  // These would end the start-up, or the membership that a move needs.
  callEverything({"JoinFederationExecution", "ResignFederationExecution", "DeleteRegion", "TimeAdvanceRequest",
                  "TimeAdvanceRequestAvailable", "NextEventRequest", "NextEventRequestAvailable", "FlushQueueRequest"});

  rti->destroyFederationExecution("!wait");
  rti->timeAdvanceRequest(RTIfedTime(1));
  std::puts("waiting");
  std::fflush(stdout);
  for (waiting = true; waiting; usleep(1000)) rti->tick();

  callEverything({"DeleteRegion"});
  callRegion();
  throwing = true;
  rti->destroyFederationExecution("!throw");
  callEverything({});
  callRegion();
  rti->destroyFederationExecution("!stop");
  seen += attempt("DeleteRegion", [] { rti->deleteRegion(region); });
  delete rti;
  std::fputs(seen.c_str(), stdout);
}
