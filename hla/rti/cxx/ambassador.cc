// RTI::RTIambassador, which hands every call to the client library as a frame of registers.

#include <cstdint>
#include <initializer_list>
#include <typeinfo>

#include "RTI.hh"

// These two are `Frame` and `Returned` of paceline-hla.
struct Frame {
    uint64_t words[8];
    double reals[2];
};

struct Returned {
    uint64_t words[2];
};

extern "C" {
void* paceline_rti_open(bool narrow, void* const (*factories)[6]);
void paceline_rti_close(void* client);
Returned paceline_rti_call(void* client, uint32_t service, const Frame* frame);
}

namespace {

// Lays arguments out as the calling convention does. A reference is given as a pointer.
class Arguments {
public:
    Frame frame = {};

    void put(double seconds) { frame.reals[reals_++] = seconds; }
    // It is always a service's only parameter.
    void put(RTI::EventRetractionHandle handle) { memcpy(&frame.words[1], &handle, sizeof handle); }
    template <class Scalar>
    void put(Scalar scalar) {
        frame.words[words_++] = (uint64_t)scalar;
    }

private:
    int words_ = 1;
    int reals_ = 0;
};

template <class Result>
Result result(Returned returned) {
    return (Result)returned.words[0];
}

template <>
RTI::EventRetractionHandle result(Returned returned) {
    RTI::EventRetractionHandle handle;
    memcpy(&handle, returned.words, sizeof handle);
    return handle;
}

template <class Result, class... Parameters>
Result call(void* client, uint32_t service, Parameters... parameters) {
    Arguments arguments;
    (void)std::initializer_list<int>{(arguments.put(parameters), 0)...};
    return result<Result>(paceline_rti_call(client, service, &arguments.frame));
}

}  // namespace

RTI::RTIambassador::RTIambassador() : spare_(nullptr) {
    // In the order of `FACTORIES` in the client library. The dynamic linker gives us the
    // federate's own FedTimeFactory, if it has one.
    void* const factories[6] = {
        (void*)&AttributeHandleSetFactory::create, (void*)&FederateHandleSetFactory::create,
        (void*)&AttributeSetFactory::create,       (void*)&ParameterSetFactory::create,
        (void*)&FedTimeFactory::makeZero,          (void*)&FedTimeFactory::decode,
    };
    client_ = paceline_rti_open(sizeof(ULong) == 4, &factories);
}

RTI::RTIambassador::~RTIambassador() { paceline_rti_close(client_); }

// Naming an exception's type information makes the library export it.
#define EXCEPTION(Name)                \
    const char* RTI::Name::_ex = #Name; \
    __attribute__((used)) static const std::type_info* const type_of_##Name = &typeid(RTI::Name);

// A member function for each service in the table, and EXCEPTION for each exception.
#include "table.inc"
