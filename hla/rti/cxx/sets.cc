// The sets of handles and of values that a federate fills, and their factories.

#include <algorithm>
#include <vector>

#include "RTI.hh"

namespace {

using ULong = RTI::ULong;

RTI::Boolean boolean(bool truth) { return truth ? RTI::RTI_TRUE : RTI::RTI_FALSE; }

template <class Item>
const Item& at(const std::vector<Item>& items, ULong index) {
    if (index >= items.size()) throw RTI::ArrayIndexOutOfBounds("the set has no such index");
    return items[index];
}

// `Absent` is what removing a stranger throws.
template <class Interface, class Absent>
class Handles : public Interface {
public:
    ULong size() const override { return handles_.size(); }
    ULong getHandle(ULong index) const override { return at(handles_, index); }
    void empty() override { handles_.clear(); }

    RTI::Boolean isMember(ULong handle) const override {
        return boolean(std::find(handles_.begin(), handles_.end(), handle) != handles_.end());
    }

    void add(ULong handle) override {
        if (!isMember(handle)) handles_.push_back(handle);
    }

    void remove(ULong handle) override {
        auto found = std::find(handles_.begin(), handles_.end(), handle);
        if (found == handles_.end()) throw Absent("the handle is not in the set");
        handles_.erase(found);
    }

private:
    std::vector<ULong> handles_;
};

struct Attributes final : Handles<RTI::AttributeHandleSet, RTI::AttributeNotDefined> {
    RTI::Boolean isEmpty() const override { return boolean(size() == 0); }
};

struct Federates final : Handles<RTI::FederateHandleSet, RTI::ArrayIndexOutOfBounds> {};

template <class Interface>
class Values : public Interface {
public:
    ULong size() const override { return pairs_.size(); }
    ULong getHandle(ULong index) const override { return at(pairs_, index).handle; }
    ULong getValueLength(ULong index) const override { return at(pairs_, index).bytes.size(); }
    void empty() override { pairs_.clear(); }
    ULong start() const override { return 0; }
    ULong valid(ULong index) const override { return index < size(); }
    ULong next(ULong index) const override { return index + 1; }

    void getValue(ULong index, char* buffer, ULong& length) const override {
        const std::vector<char>& bytes = at(pairs_, index).bytes;
        std::copy(bytes.begin(), bytes.end(), buffer);
        length = bytes.size();
    }

    char* getValuePointer(ULong index, ULong& length) const override {
        length = getValueLength(index);
        return const_cast<char*>(pairs_[index].bytes.data());
    }

    void add(ULong handle, const char* value, ULong length) override {
        pairs_.push_back({handle, std::vector<char>(value, value + length)});
    }

    void remove(ULong handle) override {
        auto found = std::find_if(pairs_.begin(), pairs_.end(),
                                  [handle](const Pair& pair) { return pair.handle == handle; });
        if (found == pairs_.end()) throw RTI::ArrayIndexOutOfBounds("the handle is not in the set");
        pairs_.erase(found);
    }

    // The source is constant, so it keeps the value.
    void moveFrom(const Interface& source, ULong& index) override {
        ULong length = 0;
        const char* value = source.getValuePointer(index, length);
        add(source.getHandle(index), value, length);
    }

private:
    struct Pair {
        ULong handle;
        std::vector<char> bytes;
    };
    std::vector<Pair> pairs_;
};

[[noreturn]] void not_delivered() {
    throw RTI::InvalidHandleValuePairSetContext("only a set given to a callback knows this");
}

struct AttributeValues final : Values<RTI::AttributeHandleValuePairSet> {
    RTI::TransportType getTransportType(ULong) const override { not_delivered(); }
    RTI::OrderType getOrderType(ULong) const override { not_delivered(); }
    RTI::Region* getRegion(ULong) const override { not_delivered(); }
};

struct ParameterValues final : Values<RTI::ParameterHandleValuePairSet> {
    RTI::TransportType getTransportType() const override { not_delivered(); }
    RTI::OrderType getOrderType() const override { not_delivered(); }
    RTI::Region* getRegion() const override { not_delivered(); }
};

}  // namespace

RTI::AttributeHandleSet* RTI::AttributeHandleSetFactory::create(ULong) { return new Attributes; }

RTI::FederateHandleSet* RTI::FederateHandleSetFactory::create(ULong) { return new Federates; }

RTI::AttributeHandleValuePairSet* RTI::AttributeSetFactory::create(ULong) {
    return new AttributeValues;
}

RTI::ParameterHandleValuePairSet* RTI::ParameterSetFactory::create(ULong) {
    return new ParameterValues;
}
