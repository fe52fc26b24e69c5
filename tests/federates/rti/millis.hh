// A time class of a federate's own, in the old style that has exception specifications. Only one
// source file of a program may include it, since it replaces the RTI's factory.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstring>

#include <RTI.hh>

#pragma GCC diagnostic ignored "-Wdeprecated"

// A little-endian count of milliseconds that prints itself as seconds.
class Millis : public RTI::FedTime {
 public:
  using Other = const RTI::FedTime&;

  explicit Millis(std::int64_t count = 0) : count_(count) {}
  void setZero() override { count_ = 0; }
  void setEpsilon() override { count_ = 1; }
  void setPositiveInfinity() override { count_ = kForever; }
  RTI::Boolean isZero() override { return RTI::Boolean(count_ == 0); }
  RTI::Boolean isPositiveInfinity() override { return RTI::Boolean(count_ == kForever); }
  RTI::FedTime& operator+=(Other other) override { return set(count_ + of(other)); }
  RTI::FedTime& operator-=(Other other) override { return set(count_ - of(other)); }
  RTI::FedTime& operator=(Other other) throw(RTI::InvalidFederationTime) override {
    return set(of(other));
  }
  RTI::Boolean operator<=(Other other) const override { return RTI::Boolean(count_ <= of(other)); }
  RTI::Boolean operator<(Other other) const override { return RTI::Boolean(count_ < of(other)); }
  RTI::Boolean operator>=(Other other) const override { return RTI::Boolean(count_ >= of(other)); }
  RTI::Boolean operator>(Other other) const override { return RTI::Boolean(count_ > of(other)); }
  RTI::Boolean operator==(Other other) const override { return RTI::Boolean(count_ == of(other)); }
  int encodedLength() const noexcept override { return sizeof count_; }
  void encode(char* buffer) const override { memcpy(buffer, &count_, sizeof count_); }
  int getPrintableLength() const override { return 32; }
  void getPrintableString(char* buffer) override { snprintf(buffer, 32, "%g", count_ / 1e3); }

 private:
  static constexpr std::int64_t kForever = 1000000000000;

  static std::int64_t of(Other other) { return dynamic_cast<const Millis&>(other).count_; }
  Millis& set(std::int64_t count) {
    count_ = count;
    return *this;
  }

  std::int64_t count_;
};

RTI::FedTime* RTI::FedTimeFactory::makeZero() throw(RTI::MemoryExhausted) { return new Millis; }

RTI::FedTime* RTI::FedTimeFactory::decode(const char* buffer) {
  std::int64_t count;
  memcpy(&count, buffer, sizeof count);
  return new Millis(count);
}
