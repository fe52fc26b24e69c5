// The HLA 1.3 headers, and the FED file's classes as arrays of integers.
#pragma once

#ifndef RTI_USES_STD_FSTREAM
#define RTI_USES_STD_FSTREAM
#endif
#include <RTI.hh>

#include <NullFederateAmbassador.hh>
#include <fedtime.hh>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

inline double toDouble(const RTI::FedTime& time) { return RTIfedTime(time).getTime(); }

// The attributes or parameters of one class. Each travels as a big-endian 64-bit integer.
template <std::size_t N>
struct Layout {
  using Names = std::array<const char*, N>;
  using Values = std::array<std::int64_t, N>;

  template <class PairSet>
  void encode(const Values& values, PairSet& pairs) const {
    for (std::size_t field = 0; field < N; ++field) {
      auto bits = static_cast<std::uint64_t>(values[field]);
      char bytes[kWidth];
      for (int i = kWidth - 1; i >= 0; --i, bits >>= 8) bytes[i] = static_cast<char>(bits);
      pairs.add(handles[field], bytes, kWidth);
    }
  }

  template <class PairSet>
  Values decode(const PairSet& pairs) const {
    if (pairs.size() != N) throw mismatch();
    Values values{};
    for (RTI::ULong pair = 0; pair < N; ++pair) {
      const auto handle = std::find(handles.begin(), handles.end(), pairs.getHandle(pair));
      if (handle == handles.end() || pairs.getValueLength(pair) != kWidth) throw mismatch();
      char bytes[kWidth];
      RTI::ULong length = kWidth;
      pairs.getValue(pair, bytes, length);
      std::uint64_t bits = 0;
      for (const char byte : bytes) bits = bits << 8 | static_cast<unsigned char>(byte);
      values[handle - handles.begin()] = static_cast<std::int64_t>(bits);
    }
    return values;
  }

  std::array<RTI::Handle, N> handles{};

 private:
  static constexpr int kWidth = 8;

  static std::runtime_error mismatch() {
    return std::runtime_error("a message does not match examples.fed; run one version of it");
  }
};

template <std::size_t N>
class ObjectClass {
 public:
  using Values = typename Layout<N>::Values;

  ObjectClass() = default;
  ObjectClass(RTI::RTIambassador& rti, const char* name, const typename Layout<N>::Names& fields)
      : handle_(rti.getObjectClassHandle(name)) {
    for (std::size_t i = 0; i < N; ++i) {
      layout_.handles[i] = rti.getAttributeHandle(fields[i], handle_);
    }
  }

  void publishAndSubscribe(RTI::RTIambassador& rti) const {
    const std::unique_ptr<RTI::AttributeHandleSet> all(RTI::AttributeHandleSetFactory::create(N));
    for (const auto attribute : layout_.handles) all->add(attribute);
    rti.publishObjectClass(handle_, *all);
    rti.subscribeObjectClassAttributes(handle_, *all);
  }

  void unsubscribe(RTI::RTIambassador& rti) const { rti.unsubscribeObjectClass(handle_); }

  RTI::ObjectHandle registerInstance(RTI::RTIambassador& rti, const std::string& name) const {
    return rti.registerObjectInstance(handle_, name.c_str());
  }

  void update(RTI::RTIambassador& rti, RTI::ObjectHandle object, const Values& values,
              double time) const {
    const std::unique_ptr<RTI::AttributeHandleValuePairSet> pairs(
        RTI::AttributeSetFactory::create(N));
    layout_.encode(values, *pairs);
    rti.updateAttributeValues(object, *pairs, RTIfedTime(time), "");
  }

  Values decode(const RTI::AttributeHandleValuePairSet& pairs) const {
    return layout_.decode(pairs);
  }

 private:
  RTI::ObjectClassHandle handle_ = 0;
  Layout<N> layout_;
};

template <std::size_t N>
class InteractionClass {
 public:
  using Values = typename Layout<N>::Values;

  InteractionClass() = default;
  InteractionClass(RTI::RTIambassador& rti, const std::string& name,
                   const typename Layout<N>::Names& fields)
      : handle_(rti.getInteractionClassHandle(name.c_str())) {
    for (std::size_t i = 0; i < N; ++i) {
      layout_.handles[i] = rti.getParameterHandle(fields[i], handle_);
    }
  }

  void publish(RTI::RTIambassador& rti) const { rti.publishInteractionClass(handle_); }
  void subscribe(RTI::RTIambassador& rti) const { rti.subscribeInteractionClass(handle_); }

  RTI::EventRetractionHandle send(RTI::RTIambassador& rti, const Values& values,
                                  double time) const {
    const std::unique_ptr<RTI::ParameterHandleValuePairSet> pairs(
        RTI::ParameterSetFactory::create(N));
    layout_.encode(values, *pairs);
    return rti.sendInteraction(handle_, *pairs, RTIfedTime(time), "");
  }

  Values decode(const RTI::ParameterHandleValuePairSet& pairs) const {
    return layout_.decode(pairs);
  }

 private:
  RTI::InteractionClassHandle handle_ = 0;
  Layout<N> layout_;
};
