// Exits from inside a callback, without resigning and with output still buffered.

#include "hazard.hh"

struct Quitter : Listener {
  ~Quitter() noexcept override {}
  void timeAdvanceGrant(const RTI::FedTime&) noexcept override {
    std::printf("last words\n");
    std::exit(6);
  }
};

int main() {
  std::atexit([] { std::puts("an exit handler runs"); });
  Joined<Quitter> it;
  it.step(it.rti, 1);
}
