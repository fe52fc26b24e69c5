// Takes a step, and then commits the fault that its argument names, for a sanitizer to find.

#include <thread>

#include "hazard.hh"

#ifdef OWN_DEFAULTS
extern "C" const char* __asan_default_options() { return "exitcode=41"; }
#endif

static void leak() {
  for (int i = 0; i < 100; ++i) *static_cast<volatile char*>(std::malloc(1000)) = 1;
}

int main(int count, char** words) {
  const std::string fault = count > 1 ? words[1] : "";
  {
    Joined<> it;
    it.step(it.rti, 5);
  }
  if (fault == "overflow") {
    volatile char* const bytes = new char[4];
    bytes[2 + count] = 1;
  } else if (fault == "leak") {
    leak();
  } else if (fault == "race") {
    static volatile int shared;
    std::thread other([] { shared = 1; });
    usleep(100000);
    shared = 2;
    other.join();
    return shared == 0;
  } else if (fault == "undefined") {
    volatile int most = 2147483647;
    most = most + count;
  }
}
