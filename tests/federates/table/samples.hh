// A value of each type in the table, and its text. Each takes a seed, so that no two arguments of
// a call are alike and a mix-up shows.
#pragma once

#include <cstring>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "RTI.hh"
#include "fedtime.hh"

namespace {

// The RTI and the federate each have their own idea of these two.
RTI::Region* someRegion();
RTI::FederateAmbassador* someAmbassador();

constexpr RTI::ULong kArrayLength = 2;

// Where handles are wide, these need all 64 bits.
inline RTI::ULong sampleHandle(int seed) { return static_cast<RTI::ULong>(0x1234567880000000ul + seed); }
inline RTI::Long sampleSpace(int seed) { return -seed - 1; }
inline RTI::Boolean sampleBool(int seed) { return seed % 3 == 0 ? RTI::RTI_TRUE : RTI::RTI_FALSE; }
inline RTI::ResignAction sampleResign(int) { return RTI::DELETE_OBJECTS; }
inline double sampleSeconds(int seed) { return seed / 1024.0; }
inline void sampleVoid(int) {}

inline char* sampleNewText(int seed) {
  const std::string text = "text \xff " + std::to_string(seed);
  return std::strcpy(new char[text.size() + 1], text.c_str());
}
inline const char* sampleText(int seed) { return seed % 7 == 3 ? nullptr : sampleNewText(seed); }

inline RTI::FedTime& sampleTime(int seed) { return *new RTIfedTime(seed + 0.1); }
inline RTI::FedTime& sampleTimeOut(int) { return *new RTIfedTime(); }

template <class Set>
Set* withHandles(Set* set, int seed) {
  for (int index = 0; index < seed % 4; ++index) set->add(sampleHandle(seed + index));
  return set;
}
inline RTI::AttributeHandleSet* sampleNewAttributes(int seed) { return withHandles(RTI::AttributeHandleSetFactory::create(4), seed); }
inline RTI::AttributeHandleSet& sampleAttributes(int seed) { return *sampleNewAttributes(seed); }
inline RTI::FederateHandleSet& sampleFederates(int seed) { return *withHandles(RTI::FederateHandleSetFactory::create(4), seed | 1); }

template <class Set>
Set& withValues(Set* set, int seed) {
  set->add(sampleHandle(seed), "a\0b", 3);
  set->add(sampleHandle(seed + 1), "", 0);
  return *set;
}
inline RTI::AttributeHandleValuePairSet& sampleAttributeValues(int seed) { return withValues(RTI::AttributeSetFactory::create(2), seed); }
inline RTI::ParameterHandleValuePairSet& sampleParameterValues(int seed) { return withValues(RTI::ParameterSetFactory::create(2), seed); }

inline RTI::EventRetractionHandle sampleRetraction(int seed) { return {sampleHandle(seed), sampleHandle(seed + 500)}; }

inline RTI::Region& sampleRegion(int) { return *someRegion(); }
inline RTI::Region& sampleConstRegion(int) { return *someRegion(); }
inline RTI::Region* sampleRegionPointer(int) { return someRegion(); }
inline RTI::Region** sampleRegionArray(int) { return new RTI::Region*[kArrayLength]{nullptr, someRegion()}; }
inline RTI::ULong* sampleAttributeArray(int seed) { return new RTI::ULong[kArrayLength]{sampleHandle(seed), sampleHandle(seed + 1)}; }
inline RTI::FederateAmbassador* sampleAmbassador(int) { return someAmbassador(); }

template <class Number, class = decltype(Number() + 1)>
std::string show(Number number) { return std::to_string(number); }
inline std::string show(const char* text) { return text ? "'" + std::string(text) + "'" : "null"; }
inline std::string show(char* text) { return show(const_cast<const char*>(text)); }
inline std::string show(const RTI::FedTime& time) { return "t" + show(RTIfedTime(time).getTime()); }
inline std::string show(RTI::EventRetractionHandle it) { return show(it.theSerialNumber) + "/" + show(it.sendingFederate); }
inline std::string show(RTI::FederateAmbassador* ambassador) { return ambassador ? "ambassador" : "null"; }
inline std::string show(const RTI::Region& region) { return "region" + show(region.getSpaceHandle()); }
inline std::string show(RTI::Region* region) { return region ? show(*region) : "null"; }
inline std::string show(RTI::Region** array) { return show(array[0]) + "+" + show(array[1]); }
inline std::string show(RTI::ULong* array) { return show(array[0]) + "+" + show(array[1]); }
inline std::string show(const RTI::Exception& error) { return std::string("threw ") + error._name + show(error._serial) + show(error._reason); }

template <class Set>
std::string showHandles(const Set& set) {
  std::string text = "{";
  for (RTI::ULong index = 0; index < set.size(); ++index) text += " " + show(set.getHandle(index));
  return text + "}";
}
inline std::string show(const RTI::AttributeHandleSet& set) { return showHandles(set); }
inline std::string show(RTI::AttributeHandleSet* set) { return showHandles(*std::unique_ptr<RTI::AttributeHandleSet>(set)); }
inline std::string show(const RTI::FederateHandleSet& set) { return showHandles(set); }

template <class Ask>
std::string answerOf(Ask ask) {
  try {
    return show(ask());
  } catch (const RTI::Exception& error) {
    return error._name;
  }
}

// Reads a set of values in every way that it can be read.
template <class Set>
std::string showValues(const Set& set) {
  std::ostringstream text;
  for (RTI::ULong index = set.start(); set.valid(index); index = set.next(index)) {
    RTI::ULong length = 0, copied = 0;
    const char* bytes = set.getValuePointer(index, length);
    std::vector<char> copy(set.getValueLength(index) + 1);
    set.getValue(index, copy.data(), copied);
    text << set.getHandle(index) << "=" << length << ":" << copied;
    for (RTI::ULong at = 0; at < length; ++at) text << "." << int(bytes[at]) << "." << int(copy[at]);
    text << ";";
  }
  return text.str() + answerOf([&] { return set.getHandle(set.size()); });
}
inline std::string show(const RTI::AttributeHandleValuePairSet& set) { return showValues(set) + answerOf([&] { return set.getOrderType(1); }); }
inline std::string show(const RTI::ParameterHandleValuePairSet& set) { return showValues(set) + answerOf([&] { return set.getTransportType(); }); }

template <class... Arguments>
std::string showCall(const char* row, Arguments&&... arguments) {
  std::string text = row;
  for (const std::string& argument : {std::string(), show(arguments)...}) text += " " + argument;
  return text + "\n";
}

// What a call returned, or the exception that it threw.
template <class Call>
auto outcome(Call call, int) -> decltype(show(call())) { return show(call()); }
template <class Call>
std::string outcome(Call call, long) { return call(), "void"; }
template <class Call>
std::string attempt(const char* row, Call call) {
  try {
    return row + (" -> " + outcome(call, 0)) + "\n";
  } catch (const RTI::Exception& error) {
    return row + (" -> " + show(error)) + "\n";
  }
}

// Throws each of HLA's exceptions in turn.
inline void throwNext() {
  static int thrown = 0;
  static void (*const throwers[])() = {
#define EXCEPTION(Name) [] { throw RTI::Name(thrown, "on purpose"); },
#include "exceptions.inc"
#undef EXCEPTION
  };
  throwers[thrown++ % (sizeof throwers / sizeof *throwers)]();
}

}  // namespace
