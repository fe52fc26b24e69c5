// Cancels threads that tick while they wait for a grant, and goes on.

#include <atomic>
#include <pthread.h>

#include "hazard.hh"

namespace {

std::atomic<int> ticks;

void* tickForEver(void* rti) {
  for (;; ++ticks) static_cast<RTI::RTIambassador*>(rti)->tick();
}

}  // namespace

int main() {
  Joined<> it;
  it.rti.enableTimeConstrained();
  it.await(it.rti);
  Listener blocker;
  RTI::RTIambassador other;
  blocker.join(other, "blocker");
  other.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(1.0));
  blocker.await(other);
  it.rti.timeAdvanceRequest(RTIfedTime(5.0));
  for (int round = 0; round < 10; ++round) {
    pthread_t thread;
    ticks = 0;
    pthread_create(&thread, nullptr, tickForEver, &it.rti);
    while (ticks <= round) usleep(100);
    pthread_cancel(thread);
    void* result;
    pthread_join(thread, &result);
    say(result == PTHREAD_CANCELED ? "cancelled" : "ended");
  }
  other.resignFederationExecution(RTI::NO_ACTION);
  it.await(it.rti);
}
