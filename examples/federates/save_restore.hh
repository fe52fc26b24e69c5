// A federate's side of the HLA save and restore protocols.
#pragma once

#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>

#include "hla.hh"
#include "options.hh"

// Services may not be called from a callback, so the callbacks only note what is due and
// `serveSaveAndRestore` does it from the federate's wait loop.
class SavingAmbassador : public NullFederateAmbassador {
 protected:
  explicit SavingAmbassador(const Options& options) : mode_(options.save), name_(options.name) {}
  ~SavingAmbassador() noexcept override {}

  // Both throw on failure, and `readState` then leaves the state as it was.
  virtual void writeState(const std::string& path) = 0;
  virtual void readState(const std::string& path) = 0;

  // While this holds, the RTI refuses nearly every service.
  bool savingOrRestoring() const { return phase_ != Phase::Running; }

  void serveSaveAndRestore(RTI::RTIambassador& rti) {
    if (phase_ == Phase::SaveDue) {
      save(rti);
    } else if (phase_ == Phase::RestoreDue) {
      restore(rti);
    } else if (phase_ == Phase::Stranded) {
      throw std::runtime_error("this federate was restored but the federation was not; restart it");
    }
  }

 private:
  enum class Phase {
    Running,
    SaveDue,
    RestoreDue,
    Waiting,   // for the RTI's next word, with the state untouched
    Restored,  // and waiting to hear that the rest of the federation is too
    Stranded,
  };

  void save(RTI::RTIambassador& rti) {
    phase_ = Phase::Waiting;
    rti.federateSaveBegun();
    if (mode_ == SaveMode::Empty || attempt(&SavingAmbassador::writeState)) {
      rti.federateSaveComplete();
    } else {
      rti.federateSaveNotComplete();
    }
  }

  void restore(RTI::RTIambassador& rti) {
    const bool restored = mode_ == SaveMode::On && attempt(&SavingAmbassador::readState);
    phase_ = restored ? Phase::Restored : Phase::Waiting;
    if (restored || mode_ == SaveMode::Empty) {
      rti.federateRestoreComplete();
    } else {
      rti.federateRestoreNotComplete();
    }
  }

  bool attempt(void (SavingAmbassador::*transfer)(const std::string&)) {
    try {
      (this->*transfer)(label_ + "." + name_ + ".sav");
      return true;
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s: %s\n", name_.c_str(), error.what());
      return false;
    }
  }

  void enter(Phase phase) {
    if (mode_ != SaveMode::Ignore) phase_ = phase;
  }

  void initiateFederateSave(const char* label) noexcept override {
    label_ = label;
    enter(Phase::SaveDue);
  }
  void federationSaved() noexcept override { enter(Phase::Running); }
  void federationNotSaved() noexcept override { enter(Phase::Running); }

  void federationRestoreBegun() noexcept override { enter(Phase::Waiting); }
  void initiateFederateRestore(const char* label, RTI::FederateHandle) noexcept override {
    label_ = label;
    enter(Phase::RestoreDue);
  }
  void federationRestored() noexcept override { enter(Phase::Running); }
  void federationNotRestored() noexcept override {
    enter(phase_ == Phase::Restored ? Phase::Stranded : Phase::Running);
  }

  const SaveMode mode_;
  const std::string name_;
  Phase phase_ = Phase::Running;
  std::string label_;
};
