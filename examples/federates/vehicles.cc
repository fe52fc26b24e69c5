// A time-stepped federate. In each step it drives its own vehicles by what it saw of the others',
// sends their new positions, and asks to advance by one unit of time.

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>

#include "federate.hh"
#include "fleet.hh"

namespace {

constexpr double kLookahead = 1;
const std::string kObjectPrefix = "vehicle-";

struct Settings : Options {
  int steps = 1000;
  int vehicles = 2;
};

struct State {
  int step = 0;
  double usefulCpu = 0;
  Fleet fleet;
  std::map<std::int64_t, RTI::ObjectHandle> ownObjects;    // by vehicle id
  std::map<RTI::ObjectHandle, std::int64_t> otherObjects;  // to vehicle id

  template <class Archive>
  void fields(Archive& archive) { archive(step, usefulCpu, fleet, ownObjects, otherObjects); }
};

class Vehicles : public Federate<State> {
 public:
  explicit Vehicles(const Settings& settings)
      : Federate(settings, kLookahead), settings_(settings) {
    state_.fleet = Fleet(settings.index, settings.vehicles);
  }

 private:
  void declare() override {
    vehicleClass_ = {rti_, "Vehicle", {"X", "Y", "SpeedX", "SpeedY"}};
    vehicleClass_.publishAndSubscribe(rti_);
    hazardClass_ = {rti_, "Hazard", {"Reporter", "X", "Y"}};
    hazardClass_.publish(rti_);
    hazardClass_.subscribe(rti_);
    for (const Vehicle& vehicle : state_.fleet.vehicles()) {
      state_.ownObjects[vehicle.id] =
          vehicleClass_.registerInstance(rti_, kObjectPrefix + std::to_string(vehicle.id));
    }
  }

  void undeclare() override { vehicleClass_.unsubscribe(rti_); }

  Outcome simulate() override {
    while (state_.step < settings_.steps) {
      state_.usefulCpu += cpuSecondsOf([this] { step(); });
      pacer_.endStep();
      advance(&RTI::RTIambassador::timeAdvanceRequest, state_.step);
    }
    return {state_.fleet.park(), granted(), state_.usefulCpu, ""};
  }

  void step() {
    const double time = ++state_.step;
    state_.fleet.drive(settings_.work, [&](const Hazard& hazard) {
      hazardClass_.send(rti_, {hazard.reporter, hazard.position.x, hazard.position.y}, time);
    });
    for (const Vehicle& vehicle : state_.fleet.vehicles()) {
      vehicleClass_.update(
          rti_, state_.ownObjects.at(vehicle.id),
          {vehicle.position.x, vehicle.position.y, vehicle.speed.x, vehicle.speed.y}, time);
    }
  }

  void discoverObjectInstance(RTI::ObjectHandle object, RTI::ObjectClassHandle,
                              const char* name) noexcept override {
    guard([&] {
      state_.otherObjects[object] = std::stoll(std::string(name).substr(kObjectPrefix.size()));
    });
  }

  void reflectAttributeValues(RTI::ObjectHandle object,
                              const RTI::AttributeHandleValuePairSet& attributes,
                              const RTI::FedTime& time, const char*,
                              RTI::EventRetractionHandle) noexcept override {
    guard([&] {
      expectThisStep(time);
      const auto known = state_.otherObjects.find(object);
      if (known == state_.otherObjects.end()) {
        throw std::runtime_error("the RTI reflected an object that was never discovered");
      }
      const auto values = vehicleClass_.decode(attributes);
      state_.fleet.see({known->second, {values[0], values[1]}, {values[2], values[3]}});
    });
  }

  void receiveInteraction(RTI::InteractionClassHandle,
                          const RTI::ParameterHandleValuePairSet& parameters,
                          const RTI::FedTime& time, const char*,
                          RTI::EventRetractionHandle) noexcept override {
    guard([&] {
      expectThisStep(time);
      const auto values = hazardClass_.decode(parameters);
      state_.fleet.hear({values[0], {values[1], values[2]}});
    });
  }

  void expectThisStep(const RTI::FedTime& time) const {
    if (toDouble(time) != state_.step) {
      throw std::runtime_error("the RTI delivered a message for time " +
                               std::to_string(toDouble(time)) + " in step " +
                               std::to_string(state_.step));
    }
  }

  const Settings settings_;
  ObjectClass<4> vehicleClass_;
  InteractionClass<3> hazardClass_;
};

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  Flags flags("vehicles");
  flags.number("--steps", settings.steps, 1, 2e9, "steps to run");
  flags.number("--vehicles", settings.vehicles, 1, Fleet::kMostVehicles, "vehicles to own");
  settings.parse(flags, "vehicles", argc, argv);
  return runFederate<Vehicles>(settings);
}
