// Stops a C++ exception on behalf of Rust, which cannot.

#include <exception>

extern "C" void paceline_ignore_exception(void (*body)(void*), void* object) {
    try {
        body(object);
    } catch (...) {
        // A cancelled thread is unwound too, and must not be stopped.
        if (!std::current_exception()) throw;
    }
}
