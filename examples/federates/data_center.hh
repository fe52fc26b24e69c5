// The model of game_servers.cc: one data center of an online game, which serves its players and
// now and then replicates part of its state to another.
//
// After Li, Cai, Turner, Li, Ta and Goh, "Adaptive Resource Provisioning Mechanism in VEEs for
// Improving Performance of HLA-Based Simulations", section 6.1.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <tuple>
#include <vector>

#include "digest.hh"
#include "options.hh"

struct Scenario : Options {
  double until = 86400;
  double lookahead = 45;
  double sendPercent = 1;
  double players = 300;
  double daily = 0;
  double phase = 0;
  double day = 86400;
};

struct Event {
  static constexpr int kLocal = -1;

  double time;
  int sender;
  int receiver;
  // Tells a cancelled message from its replacement. It counts rolled-back sends too, so it must
  // not reach the model.
  std::int64_t serial;
  std::int64_t content;

  bool isLocal() const { return sender == kLocal; }
};

// The order of execution. A sender commits at most one message for any time, so the serial
// never decides between committed events.
inline bool operator<(const Event& a, const Event& b) {
  return std::tie(a.time, a.sender, a.serial) < std::tie(b.time, b.sender, b.serial);
}

// A function of the events executed and nothing else, so that a copy is a checkpoint.
class DataCenter {
 public:
  DataCenter() = default;
  explicit DataCenter(const Scenario& scenario) { digest_.add(scenario.index); }

  Event nextLocalEvent() const { return {(rounds_ + 1) * kRoundLength, Event::kLocal, 0, 0, 0}; }

  // Calls `send(message)` at most once.
  template <class Send>
  void execute(const Scenario& scenario, const Event& event, Send send) {
    if (event.isLocal()) {
      ++rounds_;
      responseTimes_.resize(playersAt(scenario, event.time));
    } else {
      digest_.add(std::llround(event.time), event.sender, event.content);
    }
    servePlayers(scenario);
    if (event.isLocal()) maybeReplicate(scenario, event.time + scenario.lookahead, send);
  }

  std::uint64_t checksum() const {
    Digest sum = digest_;
    for (const std::uint32_t responseTime : responseTimes_) sum.add(responseTime);
    return sum.value();
  }

  template <class Archive>
  void fields(Archive& archive) { archive(rounds_, digest_, responseTimes_); }

 private:
  static constexpr double kRoundLength = 10;
  static constexpr double kPlayersPerWork = 300;
  static constexpr double kMeanOverSigma = 60;
  static constexpr double kTurn = 6.283185307179586;

  std::size_t playersAt(const Scenario& scenario, double time) {
    const double cycle = std::sin(kTurn * (time / scenario.day + scenario.phase));
    const double mean = scenario.players * (1 + scenario.daily * cycle);
    const double sigma = scenario.players / kMeanOverSigma;
    return std::max(1LL, std::llround(mean + sigma * digest_.normal()));
  }

  // Each player's response time is a moving average of a delay that grows with the crowd.
  void servePlayers(const Scenario& scenario) {
    const std::size_t players = responseTimes_.size();
    digest_.work(scenario.work * (players / kPlayersPerWork));
    std::uint64_t luck = digest_.draw();
    std::uint64_t total = 0;
    for (std::uint32_t& responseTime : responseTimes_) {
      luck = luck << 7 | luck >> 57;
      responseTime = static_cast<std::uint32_t>((3 * responseTime + players + luck % 256) / 4);
      total += responseTime;
    }
    digest_.add(total);
  }

  // Every draw depends on the replicas received, so a straggler changes what is sent after it.
  template <class Send>
  void maybeReplicate(const Scenario& scenario, double arrival, Send send) {
    const bool due = digest_.fraction() * 100 < scenario.sendPercent;
    if (!due || scenario.count == 1 || arrival > scenario.until) return;
    const auto distance = static_cast<int>(1 + digest_.below(scenario.count - 1));
    const auto content = static_cast<std::int64_t>(digest_.draw());
    send(Event{arrival, scenario.index, (scenario.index + distance) % scenario.count, 0, content});
  }

  std::int64_t rounds_ = 0;
  Digest digest_;
  std::vector<std::uint32_t> responseTimes_;
};
