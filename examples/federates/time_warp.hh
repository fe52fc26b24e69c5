// Optimistic execution of a data center: checkpoints, rollback, coast-forward and fossil
// collection. After Jefferson, "Virtual Time". Sending and cancelling are left to the caller.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "data_center.hh"
#include "host.hh"

// `Receipt` is whatever the caller needs to cancel a message that it sent.
template <class Receipt>
class TimeWarp {
 public:
  struct Account {
    std::int64_t rollbacks = 0;
    std::int64_t executed = 0;  // coast-forward included
    std::int64_t committed = 0;
    double committedCpu = 0;
  };

  TimeWarp() = default;
  explicit TimeWarp(const Scenario& scenario) : model_(scenario), history_{{model_, {}}} {}

  // These two only take note, for `settle`. A message and its cancellation that meet here, in
  // either order, annihilate without a rollback.
  void receive(const Event& message) {
    if (cancelled_.erase(message) == 0) arrived_.insert(message);
  }
  void receiveCancellation(const Event& message) {
    if (arrived_.erase(message) == 0) cancelled_.insert(message);
  }

  // Acts on a grant and on all that came with it. Calls `cancel(receipt)` for each message undone.
  template <class Cancel>
  void settle(const Scenario& scenario, double granted, Cancel cancel) {
    bool undone = false;
    for (const std::set<Event>* news : {&arrived_, &cancelled_}) {
      if (news->empty()) continue;
      expectNotBefore(granted, *news->begin());
      undone |= undoFrom(*news->begin(), cancel);
    }
    if (undone) coastForward(scenario);

    for (const Event& message : cancelled_) {
      if (pending_.erase(message) == 0) {
        throw std::runtime_error("the RTI delivered a cancellation without its message");
      }
    }
    pending_.insert(arrived_.begin(), arrived_.end());
    arrived_.clear();
    cancelled_.clear();
    collectFossils(granted);
  }

  Event nextEvent() const {
    const Event local = model_.nextLocalEvent();
    return pending_.empty() ? local : std::min(local, *pending_.begin());
  }

  // `send(message)` returns the message's receipt.
  template <class Send>
  void executeNext(const Scenario& scenario, Send send) {
    Stretch& stretch = history_.back();
    Record record{nextEvent(), 0, false, {}};
    record.cpu = cpuSecondsOf([&] {
      pending_.erase(record.event);
      model_.execute(scenario, record.event, [&](const Event& message) {
        record.receipt = send(message);
        record.sent = true;
      });
      if (stretch.records.size() + 1 == kEventsPerCheckpoint) history_.push_back({model_, {}});
    });
    stretch.records.push_back(record);
    ++account_.executed;
  }

  // Commits the rest of the history, once nothing can roll it back.
  const Account& finish() {
    while (!history_.empty()) commitOldest();
    return account_;
  }

  const DataCenter& model() const { return model_; }

  template <class Archive>
  void fields(Archive& archive) {
    archive(model_, history_, pending_, arrived_, cancelled_, account_);
  }

 private:
  static constexpr std::size_t kEventsPerCheckpoint = 15;

  struct Record {
    Event event;
    double cpu;
    bool sent;
    Receipt receipt;
  };

  // A checkpoint and the events executed from it. Every stretch but the newest is full.
  struct Stretch {
    DataCenter checkpoint;
    std::vector<Record> records;

    template <class Archive>
    void fields(Archive& archive) { archive(checkpoint, records); }
  };

  // A rollback to before the granted time would have to cancel messages that are already final.
  static void expectNotBefore(double granted, const Event& message) {
    if (message.time < granted) {
      throw std::runtime_error("the RTI granted time " + std::to_string(granted) +
                               ", past a message or retraction at " + std::to_string(message.time));
    }
  }

  const Record* newestRecord() const {
    if (!history_.back().records.empty()) return &history_.back().records.back();
    return history_.size() > 1 ? &history_[history_.size() - 2].records.back() : nullptr;
  }

  // Takes back every event that does not precede `first`, and tells whether there was one.
  template <class Cancel>
  bool undoFrom(const Event& first, Cancel cancel) {
    bool undone = false;
    for (const Record* record; (record = newestRecord()) && !(record->event < first);) {
      if (record->sent) cancel(record->receipt);
      if (!record->event.isLocal()) pending_.insert(record->event);
      if (history_.back().records.empty()) history_.pop_back();
      history_.back().records.pop_back();
      undone = true;
    }
    return undone;
  }

  // Rebuilds the model from the newest checkpoint. What these events sent still stands.
  void coastForward(const Scenario& scenario) {
    const Stretch& stretch = history_.back();
    model_ = stretch.checkpoint;
    for (const Record& record : stretch.records) {
      model_.execute(scenario, record.event, [](const Event&) {});
    }
    account_.executed += stretch.records.size();
    ++account_.rollbacks;
  }

  // A message may still arrive for the granted time itself, so only earlier events are final.
  void collectFossils(double granted) {
    while (history_.size() > 1 && history_.front().records.back().event.time < granted) {
      commitOldest();
    }
  }

  void commitOldest() {
    for (const Record& record : history_.front().records) {
      ++account_.committed;
      account_.committedCpu += record.cpu;
    }
    history_.pop_front();
  }

  DataCenter model_;
  std::deque<Stretch> history_;
  std::set<Event> pending_;  // messages not yet executed; all follow the newest record
  std::set<Event> arrived_;
  std::set<Event> cancelled_;
  Account account_;
};
