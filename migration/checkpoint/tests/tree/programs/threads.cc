// Threads compute in vector registers and thread-local storage, and hand work over by a lock.

#include "program.hh"

#include <cfenv>
#include <condition_variable>
#include <mutex>

thread_local uint64_t own;

static double sum_to(uint64_t count) {
  double sum = 0;
  for (uint64_t term = 1; term <= count; ++term) sum += 1.0 / term;
  return sum;
}

int main() {
  std::atomic<bool> done{false};
  std::mutex lock;
  std::condition_variable turn;
  std::vector<std::thread> pool;
  for (int index = 0; index < 6; ++index) {
    pool.emplace_back([&, index] {
      own = index;
      std::fesetround(index % 2 ? FE_UPWARD : FE_DOWNWARD);
      pthread_setname_np(pthread_self(), "worker");
      volatile uint64_t count = 50000;
      const double first = sum_to(count);
      std::vector<char> from(1 << 16, index), to(from.size());
      while (index < 2 && !done) {
        std::memcpy(to.data(), from.data(), from.size());
        CHECK(sum_to(count) == first && to == from);
      }
      std::unique_lock<std::mutex> held(lock);
      turn.wait(held, [&] { return done.load(); });
      char name[16];
      pthread_getname_np(pthread_self(), name, sizeof name);
      CHECK(own == static_cast<uint64_t>(index) && sum_to(count) == first && name == std::string("worker"));
    });
  }
  moved();
  { std::lock_guard<std::mutex> held(lock); done = true; }
  turn.notify_all();
  for (auto& thread : pool) thread.join();
  std::thread([] { own = 1; }).join();
}
