// The life of a regulating and constrained federate: join, start together, advance, leave.
#pragma once

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <exception>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>

#include "archive.hh"
#include "hla.hh"
#include "host.hh"
#include "options.hh"
#include "save_restore.hh"

// What a simulation has to say for itself on the last line of output.
struct Outcome {
  std::uint64_t checksum;
  double time;
  double usefulCpu;
  std::string details;
};

// A restore replaces `state_` in the middle of `advance`, perhaps in a process that has only just
// started. So all that changes during a run belongs in `State`, and no local variable may carry
// any of it across that call.
template <class State>
class Federate : public SavingAmbassador {
 public:
  void run() {
    join();
    declare();
    enableTime();
    startTogether();
    progress_.startedAt = wallSeconds();
    const Outcome outcome = simulate();
    const double wall = wallSeconds() - progress_.startedAt;
    leave();
    report(outcome, wall);
  }

 protected:
  Federate(const Options& options, double lookahead)
      : SavingAmbassador(options),
        pacer_(options.stepMs, options.paceWhile),
        options_(options),
        lookahead_(lookahead) {}
  ~Federate() noexcept override {}

  // Publishes, subscribes and registers objects.
  virtual void declare() = 0;
  virtual Outcome simulate() = 0;
  // Unsubscribes from objects. CERTI goes on telling a member that has resigned of deleted ones, and
  // if that member has just exited, it drops the connection of the one that deleted them.
  virtual void undeclare() {}

  double granted() const { return progress_.granted; }
  int restores() const { return progress_.restores; }

  // Makes a time request, such as `&RTI::RTIambassador::timeAdvanceRequest`, and awaits the grant.
  void advance(void (RTI::RTIambassador::*request)(const RTI::FedTime&), double time) {
    progress_.advancing = true;
    (rti_.*request)(RTIfedTime(time));
    while (progress_.advancing || savingOrRestoring()) {
      tick();
      serveSaveAndRestore(rti_);
    }
  }

  // Runs the body of a callback. What it throws comes out of `tick`, and not through the RTI.
  template <class Body>
  void guard(Body body) noexcept {
    try {
      body();
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
    }
  }

  RTI::RTIambassador rti_;
  State state_;
  Pacer pacer_;

 private:
  struct Progress {
    bool advancing = false;
    double granted = 0;
    double startedAt = 0;
    long peakKib = 0;
    int restores = 0;
  };

  static std::string readyPoint(int index) { return "ready-" + std::to_string(index); }
  static std::string endPoint() { return "end"; }

  void join() {
    try {
      rti_.createFederationExecution(options_.federation.c_str(), options_.fed.c_str());
    } catch (const RTI::FederationExecutionAlreadyExists&) {
      // Another federate came first.
    }
    rti_.joinFederationExecution(options_.name.c_str(), options_.federation.c_str(), this);
    std::printf("%s joined\n", options_.name.c_str());
    std::fflush(stdout);
  }

  void enableTime() {
    rti_.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(lookahead_));
    while (!regulating_) tick();
    rti_.enableTimeConstrained();
    while (!constrained_) tick();
  }

  // A roll call that needs no management objects. Each federate registers a point when it is
  // ready, and the RTI announces open points to late joiners as well. Nobody achieves one before
  // hearing of them all, so none closes early.
  void startTogether() {
    const auto open = [this](const std::string& label) {
      rti_.registerFederationSynchronizationPoint(label.c_str(), "");
    };
    if (options_.index == 0) open(endPoint());
    open(readyPoint(options_.index));
    await(announced_, endPoint());
    for (int i = 0; i < options_.count; ++i) await(announced_, readyPoint(i));
    for (int i = 0; i < options_.count; ++i) {
      rti_.synchronizationPointAchieved(readyPoint(i).c_str());
    }
    for (int i = 0; i < options_.count; ++i) await(synchronized_, readyPoint(i));
  }

  // Deleting an object discards the updates still queued for it, so all finish before any resigns.
  void leave() {
    rti_.disableTimeRegulation();
    undeclare();
    rti_.synchronizationPointAchieved(endPoint().c_str());
    await(synchronized_, endPoint());
    rti_.resignFederationExecution(RTI::DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES);
    try {
      rti_.destroyFederationExecution(options_.federation.c_str());
    } catch (const RTI::FederatesCurrentlyJoined&) {
      // The last to resign destroys it.
    } catch (const RTI::FederationExecutionDoesNotExist&) {
      // The last to resign was quicker.
    }
  }

  void report(const Outcome& outcome, double wall) const {
    std::printf("%s done checksum=%016" PRIx64
                " time=%.15g wall=%.6f useful_cpu=%.6f peak_kib=%ld restores=%d%s\n",
                options_.name.c_str(), outcome.checksum, outcome.time, wall, outcome.usefulCpu,
                peakKib(), progress_.restores, outcome.details.c_str());
    std::fflush(stdout);
  }

  long peakKib() const { return std::max(progress_.peakKib, peakResidentKib()); }

  void await(const std::set<std::string>& labels, const std::string& label) {
    while (labels.count(label) == 0) tick();
  }

  void tick() {
    if (options_.wait == Wait::Poll) {
      rti_.tick();
    } else {
      rti_.tick(0.001, 0.001);
    }
    if (failure_) std::rethrow_exception(failure_);
  }

  void writeState(const std::string& path) override {
    progress_.peakKib = peakKib();
    archive::Writer writer;
    writer(progress_, state_);
    writer.writeTo(path);
  }

  void readState(const std::string& path) override {
    Progress progress;
    State state;
    archive::Reader reader(path);
    reader(progress, state);
    reader.expectEnd();
    progress_ = progress;
    state_ = std::move(state);
    ++progress_.restores;
  }

  void synchronizationPointRegistrationFailed(const char*) noexcept override {
    guard([] { throw std::runtime_error("another federate has this --index; give each its own"); });
  }
  void announceSynchronizationPoint(const char* label, const char*) noexcept override {
    announced_.insert(label);
  }
  void federationSynchronized(const char* label) noexcept override { synchronized_.insert(label); }
  void timeRegulationEnabled(const RTI::FedTime&) noexcept override { regulating_ = true; }
  void timeConstrainedEnabled(const RTI::FedTime&) noexcept override { constrained_ = true; }
  void timeAdvanceGrant(const RTI::FedTime& time) noexcept override {
    progress_.advancing = false;
    progress_.granted = toDouble(time);
  }

  const Options options_;
  const double lookahead_;
  Progress progress_;
  bool regulating_ = false;
  bool constrained_ = false;
  std::set<std::string> announced_;
  std::set<std::string> synchronized_;
  std::exception_ptr failure_;
};

// Runs a federate to its end and returns the program's exit status.
template <class Program, class Settings>
int runFederate(const Settings& settings) {
  try {
    Program(settings).run();
    return 0;
  } catch (const RTI::Exception& error) {
    std::fprintf(stderr, "%s: the RTI raised %s: %s\n", settings.name.c_str(), error._name,
                 error._reason ? error._reason : "no reason given");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", settings.name.c_str(), error.what());
  }
  return 1;
}
