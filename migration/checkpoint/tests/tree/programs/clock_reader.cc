// A thread does nothing but read the clocks, and so is nearly always in the vDSO.

#include "program.hh"

int main() {
  std::atomic<bool> done{false};
  std::thread reader([&] {
    for (auto last = std::chrono::steady_clock::now(); !done;) {
      const auto now = std::chrono::steady_clock::now();
      CHECK(now >= last && now - last < std::chrono::minutes(5));
      last = now;
    }
  });
  moved();
  done = true;
  reader.join();
  CHECK(std::labs(time(nullptr) - syscall(SYS_time, nullptr)) < 5 && sched_getcpu() >= 0);
}
