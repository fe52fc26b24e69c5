// One 64-bit mixing function, as checksum, random numbers and stand-in for a model's arithmetic.
#pragma once

#include <cstdint>
#include <initializer_list>

// A running hash of all that was added. Numbers drawn from it depend on that whole history.
class Digest {
 public:
  template <class... Integers>
  void add(Integers... values) {
    for (const std::uint64_t value : {static_cast<std::uint64_t>(values)...}) {
      state_ = mix(state_ ^ value);
    }
  }

  std::uint64_t value() const { return state_; }

  std::uint64_t draw() { return state_ = mix(state_); }

  // Uniform over [0, bound).
  std::int64_t below(std::int64_t bound) { return static_cast<std::int64_t>(draw() % bound); }

  // Uniform over [0, 1).
  double fraction() { return static_cast<double>(draw() >> 11) / (std::uint64_t{1} << 53); }

  // Close to a standard normal, and free of library functions whose last bit varies by host.
  double normal() {
    double sum = -6;
    for (int i = 0; i < 12; ++i) sum += fraction();
    return sum;
  }

  // Each round needs the one before, so no compiler can shorten the chain. A unit takes about a
  // microsecond.
  void work(double units) {
    constexpr int kRoundsPerUnit = 250;
    for (auto left = static_cast<std::uint64_t>(units * kRoundsPerUnit); left > 0; --left) draw();
  }

 private:
  // SplitMix64, after Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators".
  static std::uint64_t mix(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
  }

  std::uint64_t state_ = 0;
};
