// Advances to time 6400 with a time class of its own, whose encoding its one argument picks.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"

namespace {

std::string encoding;

template <class Number>
std::string bytesOf(Number number) { return {reinterpret_cast<const char*>(&number), sizeof number}; }

struct Clock : RTI::FedTime {
  int ticks = 0;

  std::string bytes() const {
    std::string bytes = encoding.find("double") != std::string::npos ? bytesOf<double>(ticks)
                        : encoding.find("int64") != std::string::npos ? bytesOf<std::int64_t>(ticks)
                        : encoding.find("int32") != std::string::npos ? bytesOf<std::int32_t>(ticks)
                                                                      : "day 0, second " + std::to_string(ticks);
    if (encoding.find("big") != std::string::npos) std::reverse(bytes.begin(), bytes.end());
    return bytes;
  }

  int encodedLength() const override { return bytes().size(); }
  void encode(char* buffer) const override { bytes().copy(buffer, std::string::npos); }
  int getPrintableLength() const override { return 16; }
  void getPrintableString(char* buffer) override { std::sprintf(buffer, "<%d>", ticks); }
  RTI::Boolean isPositiveInfinity() override { return RTI::RTI_FALSE; }

  // Neither this federate nor its RTI reckons with times.
  void setZero() override {}
  void setEpsilon() override {}
  void setPositiveInfinity() override {}
  RTI::Boolean isZero() override { return RTI::RTI_FALSE; }
  FedTime& operator+=(const FedTime&) override { return *this; }
  FedTime& operator-=(const FedTime&) override { return *this; }
  FedTime& operator=(const FedTime&) override { return *this; }
  RTI::Boolean operator<=(const FedTime&) const override { return RTI::RTI_FALSE; }
  RTI::Boolean operator<(const FedTime&) const override { return RTI::RTI_FALSE; }
  RTI::Boolean operator>=(const FedTime&) const override { return RTI::RTI_FALSE; }
  RTI::Boolean operator>(const FedTime&) const override { return RTI::RTI_FALSE; }
  RTI::Boolean operator==(const FedTime&) const override { return RTI::RTI_FALSE; }
};

struct Counter : NullFederateAmbassador {
  int grants = 0;
  void timeAdvanceGrant(const RTI::FedTime&) override { ++grants; }
};

}  // namespace

int main(int, char** argv) {
  encoding = argv[1];
  RTI::RTIambassador rti;
  Counter counter;
  rti.joinFederationExecution("clock", "Clocks", &counter);
  // As a little-endian integer, 64 has the bytes of 2.0 as a big-endian double.
  for (Clock clock; clock.ticks <= 6400; clock.ticks += 64) {
    rti.timeAdvanceRequest(clock);
    rti.tick();
  }
  std::printf("%d grants\n", counter.grants);
}
