// RTIfedTime and its factory, which make up libFedTime.so.

#include "fedtime.hh"

#include <endian.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <limits>

namespace {

const double kEpsilon = 1e-9;
const double kInfinity = std::numeric_limits<double>::infinity();

RTI::Boolean boolean(bool truth) { return truth ? RTI::RTI_TRUE : RTI::RTI_FALSE; }

double number(const RTI::FedTime& time) {
    const RTIfedTime* ours = dynamic_cast<const RTIfedTime*>(&time);
    if (!ours) throw RTI::InvalidFederationTime("this time is not an RTIfedTime");
    return ours->getTime();
}

// Fifteen digits look right for decimal fractions; seventeen are exact for the rest.
std::string printed(double time) {
    char text[32];
    snprintf(text, sizeof text, "%.15g", time);
    if (strtod(text, nullptr) != time) snprintf(text, sizeof text, "%.17g", time);
    return text;
}

}  // namespace

RTI::FedTime* RTI::FedTimeFactory::makeZero() { return new RTIfedTime(); }

RTI::FedTime* RTI::FedTimeFactory::decode(const char* buffer) {
    uint64_t bits;
    memcpy(&bits, buffer, sizeof bits);
    bits = be64toh(bits);
    double time;
    memcpy(&time, &bits, sizeof time);
    return new RTIfedTime(time);
}

RTIfedTime::RTIfedTime() : time_(0) {}
RTIfedTime::RTIfedTime(const double& time) : time_(time) {}
RTIfedTime::RTIfedTime(const RTI::FedTime& other) : time_(number(other)) {}
RTIfedTime::RTIfedTime(const RTIfedTime& other) : RTI::FedTime(), time_(other.time_) {}
RTIfedTime::~RTIfedTime() {}

double RTIfedTime::getTime() const { return time_; }
void RTIfedTime::setZero() { time_ = 0; }
void RTIfedTime::setEpsilon() { time_ = kEpsilon; }
void RTIfedTime::setPositiveInfinity() { time_ = kInfinity; }
RTI::Boolean RTIfedTime::isZero() { return boolean(time_ == 0); }
bool RTIfedTime::isEpsilon() const { return time_ == kEpsilon; }
RTI::Boolean RTIfedTime::isPositiveInfinity() { return boolean(time_ == kInfinity); }

int RTIfedTime::encodedLength() const { return sizeof time_; }

void RTIfedTime::encode(char* buffer) const {
    uint64_t bits;
    memcpy(&bits, &time_, sizeof bits);
    bits = htobe64(bits);
    memcpy(buffer, &bits, sizeof bits);
}

int RTIfedTime::getPrintableLength() const { return printed(time_).size() + 1; }
void RTIfedTime::getPrintableString(char* buffer) { strcpy(buffer, printed(time_).c_str()); }

std::ostream& operator<<(std::ostream& stream, const RTI::FedTime& time) {
    std::string text(time.getPrintableLength() + 1, '\0');
    // The standard leaves `const` off this function, though it changes nothing.
    const_cast<RTI::FedTime&>(time).getPrintableString(&text[0]);
    return stream << text.c_str();
}

RTI::FedTime& RTIfedTime::operator=(const RTIfedTime& other) { return *this = other.time_; }

#define ASSIGNMENT(op)                                           \
    RTI::FedTime& RTIfedTime::operator op(const double& other) { \
        time_ op other;                                          \
        return *this;                                            \
    }                                                            \
    RTI::FedTime& RTIfedTime::operator op(const RTI::FedTime& other) { return *this op number(other); }
ASSIGNMENT(=)
ASSIGNMENT(+=)
ASSIGNMENT(-=)
ASSIGNMENT(*=)
ASSIGNMENT(/=)

#define COMPARISON(op)                                                      \
    RTI::Boolean RTIfedTime::operator op(const double& other) const {       \
        return boolean(time_ op other);                                     \
    }                                                                       \
    RTI::Boolean RTIfedTime::operator op(const RTI::FedTime& other) const { \
        return boolean(time_ op number(other));                             \
    }
COMPARISON(==)
COMPARISON(!=)
COMPARISON(<)
COMPARISON(<=)
COMPARISON(>)
COMPARISON(>=)

#define MEMBER_ARITHMETIC(op, qualifier)                                                         \
    RTIfedTime RTIfedTime::operator op(const double& other) qualifier { return time_ op other; } \
    RTIfedTime RTIfedTime::operator op(const RTI::FedTime& other) qualifier {                    \
        return time_ op number(other);                                                           \
    }
#ifdef PACELINE_RTI_NARROW
#define VIRTUAL_ARITHMETIC(op)
#else
#define VIRTUAL_ARITHMETIC(op) MEMBER_ARITHMETIC(op, )
#endif
#define ARITHMETIC(op)           \
    MEMBER_ARITHMETIC(op, const) \
    VIRTUAL_ARITHMETIC(op)       \
    RTIfedTime operator op(const double& left, const RTI::FedTime& right) { return left op number(right); }
ARITHMETIC(+)
ARITHMETIC(-)
ARITHMETIC(*)
ARITHMETIC(/)
