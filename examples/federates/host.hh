// What a federate asks of its host: clocks, memory use and sleep. None of it feeds a model.
#pragma once

#include <time.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <string>
#include <thread>
#include <utility>

inline double secondsOn(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) * 1e-9;
}

// The real-time clock, because a run may be saved on one host and restored on another.
inline double wallSeconds() { return secondsOn(CLOCK_REALTIME); }

// Runs `task` and returns the CPU seconds that this thread spent on it.
template <class Task>
double cpuSecondsOf(Task task) {
  const double start = secondsOn(CLOCK_THREAD_CPUTIME_ID);
  task();
  return secondsOn(CLOCK_THREAD_CPUTIME_ID) - start;
}

// From /proc, since getrusage also counts the program that this one was started from.
inline long peakResidentKib() {
  const std::string key = "VmHWM:";
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.compare(0, key.size(), key) == 0) return std::stol(line.substr(key.size()));
  }
  return 0;
}

// Holds successive steps a least interval apart; if `flagFile` is named, only while it exists.
class Pacer {
 public:
  Pacer(double milliseconds, std::string flagFile)
      : interval_(milliseconds / 1000), flagFile_(std::move(flagFile)) {}

  void endStep() {
    if (interval_ == 0) return;
    if (flagFile_.empty() || access(flagFile_.c_str(), F_OK) == 0) {
      const double elapsed = std::max(0.0, secondsOn(CLOCK_MONOTONIC) - lastStep_);
      std::this_thread::sleep_for(std::chrono::duration<double>(interval_ - elapsed));
    }
    lastStep_ = secondsOn(CLOCK_MONOTONIC);
  }

 private:
  double interval_;
  std::string flagFile_;
  double lastStep_ = secondsOn(CLOCK_MONOTONIC);
};
