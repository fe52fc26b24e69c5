// Throws and catches C++ exceptions on behalf of Rust.
//
// These classes have the names and the layout of every RTI's. The C++ runtime matches handlers by
// the names of types, so they catch the RTI's exceptions, and federates catch them as the RTI's.
// They are hidden, so they never stand in for the RTI's own symbols.

#include <cstdlib>
#include <cstring>
#include <cxxabi.h>
#include <exception>
#include <typeinfo>

namespace RTI {

struct Exception {
    unsigned long serial;  // The narrow ABI reads the lower half.
    char* reason;
    const char* name;

    Exception(unsigned long serial, const char* reason, const char* name)
        : serial(serial), reason(strdup(reason)), name(name) {}
    Exception(const Exception& other) : Exception(other.serial, other.reason, other.name) {}
    virtual ~Exception() { free(reason); }
    // Only the wide ABI has these two.
    virtual Exception* cloneSelf() const = 0;
    virtual void throwSelf() const = 0;
};

#define EXCEPTION(Name)                                                                     \
    struct Name : Exception {                                                               \
        Name(unsigned long serial, const char* reason) : Exception(serial, reason, #Name) {} \
        Exception* cloneSelf() const override { return new Name(*this); }                   \
        void throwSelf() const override { throw *this; }                                    \
    };
#include "exceptions.inc"
#undef EXCEPTION

}  // namespace RTI

namespace {

// Stands for an exception that is not HLA's and was thrown in another process.
struct Other : std::exception {
    char text[256];

    explicit Other(const char* reason) : text() { strncat(text, reason, sizeof text - 1); }
    const char* what() const noexcept override { return text; }
};

template <class Thrown>
void throw_as(unsigned serial, const char* reason) {
    throw Thrown(serial, reason);
}

void (*const throwers[])(unsigned, const char*) = {
#define EXCEPTION(Name) throw_as<RTI::Name>,
#include "exceptions.inc"
#undef EXCEPTION
};

}  // namespace

extern "C" {

// Is told of an exception, and says whether it goes on unwinding.
typedef bool Caught(void* context, bool hla, const char* type, unsigned serial, const char* reason);

void paceline_try(void (*body)(void*), Caught* caught, void* context) {
    try {
        body(context);
    } catch (const RTI::Exception& error) {
        if (caught(context, true, typeid(error).name(), error.serial, error.reason)) throw;
    } catch (const std::exception& error) {
        if (caught(context, false, typeid(error).name(), 0, error.what())) throw;
    } catch (...) {
        // A cancelled thread and a Rust panic are not C++ exceptions, and must not be stopped.
        if (!std::current_exception()) throw;
        if (caught(context, false, abi::__cxa_current_exception_type()->name(), 0, nullptr)) throw;
    }
}

void paceline_throw(unsigned kind, unsigned serial, const char* reason) {
    throwers[kind](serial, reason);
}

void paceline_throw_other(const char* description) { throw Other(description); }

char* paceline_new_text(size_t size) { return new char[size]; }

void paceline_delete_text(char* text) { delete[] text; }
}
