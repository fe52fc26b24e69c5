// Calls from a second thread, and then from two in turn.

#include <mutex>
#include <thread>

#include "hazard.hh"

int main() {
  Joined<> it;
  std::thread([&] { it.step(it.rti, 1); }).join();
  std::mutex turn;
  int time = 1;
  const auto work = [&] {
    for (int i = 0; i < 20; ++i) {
      const std::lock_guard<std::mutex> held(turn);
      it.step(it.rti, ++time);
    }
  };
  std::thread other(work);
  work();
  other.join();
}
