// The model of vehicles.cc: a fleet that keeps with the traffic and swerves from hazards.
//
// All arithmetic is on integers, so every host computes the same paths.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "digest.hh"

struct Vector {
  std::int64_t x;
  std::int64_t y;
};

inline Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y}; }
inline Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y}; }
inline Vector operator/(Vector a, std::int64_t divisor) { return {a.x / divisor, a.y / divisor}; }

inline Vector clamp(Vector a, std::int64_t limit) {
  return {std::max(-limit, std::min(a.x, limit)), std::max(-limit, std::min(a.y, limit))};
}

// Positions are in millimetres, and speeds in millimetres per step.
struct Vehicle {
  std::int64_t id;
  Vector position;
  Vector speed;
};

struct Hazard {
  std::int64_t reporter;
  Vector position;
};

class Fleet {
 public:
  static constexpr int kMostVehicles = 100000;

  Fleet() = default;
  Fleet(int owner, int size) {
    digest_.add(owner);
    for (int i = 0; i < size; ++i) {
      vehicles_.push_back(
          {std::int64_t{owner} * kMostVehicles + i, scatter(kStartArea), scatter(kTopSpeed)});
    }
  }

  const std::vector<Vehicle>& vehicles() const { return vehicles_; }

  // What the other fleets did in the last step, in any order.
  void see(const Vehicle& vehicle) { traffic_.push_back(vehicle); }
  void hear(const Hazard& hazard) { hazards_.push_back(hazard); }

  // Moves every vehicle by one step, and calls `report(hazard)` if one of them meets a hazard.
  template <class Report>
  void drive(int work, Report report) {
    digestNews();
    digest_.work(work);
    const Vehicle average = averageOf(traffic_.empty() ? vehicles_ : traffic_);
    for (Vehicle& vehicle : vehicles_) {
      vehicle.speed = clamp(vehicle.speed + steer(vehicle, average), kTopSpeed);
      vehicle.position = vehicle.position + vehicle.speed;
    }
    traffic_.clear();
    hazards_.clear();

    if (digest_.below(kStepsPerHazard) == 0) {
      const Vehicle& reporter = vehicles_[digest_.below(vehicles_.size())];
      report(Hazard{reporter.id, reporter.position});
    }
  }

  // The checksum of all that was seen and heard, and of where the vehicles came to stand.
  std::uint64_t park() {
    digestNews();
    for (const Vehicle& vehicle : vehicles_) record(vehicle);
    return digest_.value();
  }

  template <class Archive>
  void fields(Archive& archive) { archive(digest_, vehicles_, traffic_, hazards_); }

 private:
  static constexpr std::int64_t kStartArea = 1000000;
  static constexpr std::int64_t kTopSpeed = 30000;
  static constexpr std::int64_t kSwerve = 2000;
  static constexpr std::int64_t kWobble = 500;
  static constexpr std::int64_t kStepsPerHazard = 20;

  static Vehicle averageOf(const std::vector<Vehicle>& vehicles) {
    Vehicle sum{};
    for (const Vehicle& vehicle : vehicles) {
      sum.position = sum.position + vehicle.position;
      sum.speed = sum.speed + vehicle.speed;
    }
    const auto size = static_cast<std::int64_t>(vehicles.size());
    return {0, sum.position / size, sum.speed / size};
  }

  Vector steer(const Vehicle& vehicle, const Vehicle& average) {
    const Vector closeUp = (average.position - vehicle.position) / 256;
    const Vector keepPace = (average.speed - vehicle.speed) / 8;
    Vector change = closeUp + keepPace + scatter(kWobble);
    for (const Hazard& hazard : hazards_) {
      change = change + clamp(vehicle.position - hazard.position, kSwerve);
    }
    return change;
  }

  // The RTI delivers messages with equal timestamps in no fixed order, so impose one.
  void digestNews() {
    std::sort(traffic_.begin(), traffic_.end(),
              [](const Vehicle& a, const Vehicle& b) { return a.id < b.id; });
    std::sort(hazards_.begin(), hazards_.end(),
              [](const Hazard& a, const Hazard& b) { return a.reporter < b.reporter; });
    for (const Vehicle& vehicle : traffic_) record(vehicle);
    for (const Hazard& hazard : hazards_) {
      digest_.add(hazard.reporter, hazard.position.x, hazard.position.y);
    }
  }

  void record(const Vehicle& vehicle) {
    digest_.add(vehicle.id, vehicle.position.x, vehicle.position.y, vehicle.speed.x,
                vehicle.speed.y);
  }

  Vector scatter(std::int64_t reach) {
    return {digest_.below(2 * reach + 1) - reach, digest_.below(2 * reach + 1) - reach};
  }

  Digest digest_;
  std::vector<Vehicle> vehicles_;
  std::vector<Vehicle> traffic_;
  std::vector<Hazard> hazards_;
};
