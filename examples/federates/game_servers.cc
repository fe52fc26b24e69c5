// A Time Warp federate. It executes a data center's events without waiting for its peers, takes
// in their messages with flushQueueRequest, and rolls back when one of them comes late.

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "data_center.hh"
#include "federate.hh"
#include "time_warp.hh"

namespace {

constexpr int kEventsPerEpoch = 3;
constexpr double kMostOptimism = 1000;  // simulation time ahead of the granted time
constexpr int kChannels = 16;           // subclasses of Replica; larger federations share them

enum class Cancel { Retract, Message };

struct Settings : Scenario {
  Cancel cancel = Cancel::Retract;
};

struct Retraction {
  RTI::EventRetractionHandle handle;

  bool operator<(const Retraction& other) const {
    return std::tie(handle.sendingFederate, handle.theSerialNumber) <
           std::tie(other.handle.sendingFederate, other.handle.theSerialNumber);
  }
};

struct Receipt {
  Event message;
  RTI::EventRetractionHandle handle;
  int restoresBefore;
};

struct State {
  TimeWarp<Receipt> warp;
  // A retraction names only a handle, so keep each message until a grant passes it.
  std::map<Retraction, Event> retractable;
  std::int64_t sent = 0;
  std::int64_t retractions = 0;
  std::int64_t retractionsAfterRestore = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(warp, retractable, sent, retractions, retractionsAfterRestore);
  }
};

class GameServers : public Federate<State> {
 public:
  explicit GameServers(const Settings& settings)
      : Federate(settings, settings.lookahead), settings_(settings) {
    state_.warp = TimeWarp<Receipt>(settings);
  }

 private:
  using Channel = InteractionClass<5>;

  void declare() override {
    for (int i = 0; i < std::min(settings_.count, kChannels); ++i) {
      channels_.push_back({rti_,
                           "InteractionRoot.Replica.To" + std::to_string(i),
                           {"Sender", "Receiver", "Serial", "Content", "IsAnti"}});
      channels_.back().publish(rti_);
    }
    channelTo(settings_.index).subscribe(rti_);
  }

  const Channel& channelTo(int receiver) const { return channels_[receiver % kChannels]; }

  // No grant exceeds the next event's time, so one beyond the end means that all are done.
  Outcome simulate() override {
    while (granted() <= settings_.until) {
      if (executeEpoch()) pacer_.endStep();
      advance(&RTI::RTIambassador::flushQueueRequest, state_.warp.nextEvent().time);
      state_.warp.settle(settings_, granted(), [this](const Receipt& sent) { cancel(sent); });
      forgetFinalMessages();
    }
    return outcome();
  }

  // Tells whether any event was within reach.
  bool executeEpoch() {
    const double reach = std::min(settings_.until, granted() + kMostOptimism);
    int executed = 0;
    for (; executed < kEventsPerEpoch && state_.warp.nextEvent().time <= reach; ++executed) {
      state_.warp.executeNext(settings_, [this](const Event& message) { return send(message); });
    }
    return executed > 0;
  }

  Receipt send(Event message) {
    message.serial = ++state_.sent;
    return {message, transmit(message, false), restores()};
  }

  // An undone event is never before the granted time, so its message is at least a lookahead
  // after it: late enough to retract, or to follow with an anti-message.
  void cancel(const Receipt& sent) {
    if (settings_.cancel == Cancel::Retract) {
      rti_.retract(sent.handle);
    } else {
      transmit(sent.message, true);
    }
    ++state_.retractions;
    if (sent.restoresBefore < restores()) ++state_.retractionsAfterRestore;
  }

  RTI::EventRetractionHandle transmit(const Event& message, bool isAnti) {
    const Channel::Values values{message.sender, message.receiver, message.serial, message.content,
                                 isAnti};
    return channelTo(message.receiver).send(rti_, values, message.time);
  }

  void forgetFinalMessages() {
    auto& messages = state_.retractable;
    for (auto entry = messages.begin(); entry != messages.end();) {
      entry = entry->second.time < granted() ? messages.erase(entry) : std::next(entry);
    }
  }

  Outcome outcome() {
    const auto& account = state_.warp.finish();
    const double efficiency =
        account.executed == 0 ? 1 : static_cast<double>(account.committed) / account.executed;
    return {state_.warp.model().checksum(), settings_.until, account.committedCpu,
            " rollbacks=" + std::to_string(account.rollbacks) +
                " efficiency=" + std::to_string(efficiency) +
                " retractions=" + std::to_string(state_.retractions) +
                " retractions_after_restore=" + std::to_string(state_.retractionsAfterRestore)};
  }

  void receiveInteraction(RTI::InteractionClassHandle,
                          const RTI::ParameterHandleValuePairSet& parameters,
                          const RTI::FedTime& time, const char*,
                          RTI::EventRetractionHandle handle) noexcept override {
    guard([&] {
      const auto values = channelTo(settings_.index).decode(parameters);
      const Event message{toDouble(time), static_cast<int>(values[0]), static_cast<int>(values[1]),
                          values[2], values[3]};
      const bool isAnti = values[4] != 0;
      if (!isAnti) state_.retractable[{handle}] = message;
      deliver(message, isAnti);
    });
  }

  void requestRetraction(RTI::EventRetractionHandle handle) noexcept override {
    guard([&] {
      const auto entry = state_.retractable.find({handle});
      if (entry == state_.retractable.end()) {
        throw std::runtime_error("the RTI retracted a message that is final or was not delivered");
      }
      deliver(entry->second, true);
      state_.retractable.erase(entry);
    });
  }

  void deliver(const Event& message, bool isCancellation) {
    if (message.receiver != settings_.index) return;
    if (isCancellation) {
      state_.warp.receiveCancellation(message);
    } else {
      state_.warp.receive(message);
    }
  }

  const Settings settings_;
  std::vector<Channel> channels_;
};

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  Flags flags("game_servers");
  flags.number("--until", settings.until, 0, 1e12, "simulation time to run to");
  flags.number("--lookahead", settings.lookahead, 0.001, 1e9, "time that a message takes");
  flags.number("--send-percent", settings.sendPercent, 0, 100, "local events that send a message");
  flags.choice("--cancel", settings.cancel, {"retract", "message"},
               "cancel by the retract service, or by anti-messages");
  flags.number("--players", settings.players, 1, 1e7, "mean players; --work is the cost of 300");
  flags.number("--daily", settings.daily, 0, 1, "daily swing in players, as a part of the mean");
  flags.number("--phase", settings.phase, -1, 1, "part of the day gone by at time zero");
  flags.number("--day", settings.day, 1, 1e12, "length of a day");
  settings.parse(flags, "servers", argc, argv);
  return runFederate<GameServers>(settings);
}
