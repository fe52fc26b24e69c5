// RTI::Exception. Both libraries hold it, so that libFedTime.so needs no other.

#include <cstdlib>

#include "RTI.hh"

// The client library throws objects of the same layout, whose reasons are also from strdup.
RTI::Exception::Exception(ULong serial, const char* reason)
    : _serial(serial), _reason(strdup(reason ? reason : "")), _name("Exception") {}

RTI::Exception::Exception(const char* reason) : Exception(0, reason) {}

RTI::Exception::Exception(const Exception& other) : Exception(other._serial, other._reason) {
    _name = other._name;
}

RTI::Exception& RTI::Exception::operator=(const Exception& other) {
    char* reason = strdup(other._reason);
    free(_reason);
    _serial = other._serial;
    _reason = reason;
    _name = other._name;
    return *this;
}

RTI::Exception::~Exception() { free(_reason); }

const std::string RTI::Exception::displayMe() const {
    return std::string("RTI::") + _name + ": " + _reason;
}

std::ostream& operator<<(std::ostream& stream, const RTI::Exception& exception) {
    return stream << exception.displayMe();
}

std::ostream& operator<<(std::ostream& stream, const RTI::Exception* exception) {
    return stream << *exception;
}

std::ostream& operator<<(std::ostream& stream, RTI::Exception* exception) {
    return stream << *exception;
}
