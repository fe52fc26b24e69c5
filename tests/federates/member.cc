// The RTI calls behind tests/cases/case.hh.

#define RTI_USES_STD_FSTREAM
#include <RTI.hh>

#include <NullFederateAmbassador.hh>
#include <fedtime.hh>

#include <cstdlib>
#include <string>
#include <sys/syscall.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated"

namespace {

struct Member : NullFederateAmbassador {
  RTI::RTIambassador rti;
  int awaited = 0;
  double time = 0;

  ~Member() noexcept override {}
  void timeRegulationEnabled(const RTI::FedTime&) noexcept override { --awaited; }
  void timeConstrainedEnabled(const RTI::FedTime&) noexcept override { --awaited; }
  void timeAdvanceGrant(const RTI::FedTime&) noexcept override { --awaited; }

  void tick() {
    rti.tick();
    if (awaited > 0) usleep(100);
  }

  void await() {
    for (++awaited; awaited > 0;) tick();
  }
};

Member* member;

// A signal to or from the test, in a folder that both hosts have. No hook sees it.
bool mark(long call, const std::string& name) {
  const std::string path = std::getenv("MARKS") + ("/" + name);
  const long mode = call == SYS_mkdir ? 0700 : F_OK;
  asm volatile("syscall" : "+a"(call) : "D"(path.c_str()), "S"(mode) : "rcx", "r11", "memory");
  return call == 0;
}

}  // namespace

int me() { return std::atoi(std::getenv("MEMBER")); }

void step() {
  member->rti.timeAdvanceRequest(RTIfedTime(++member->time));
  member->await();
}

void join() {
  const char* const federation = std::getenv("FEDERATION");
  const std::string name = std::getenv("CASE") + ("-" + std::to_string(me()));
  // One at a time, so that no RTI has to order their start-ups.
  while (me() > 0 && !mark(SYS_access, "joined-" + std::to_string(me() - 1))) usleep(1000);
  member = new Member;
  try {
    member->rti.createFederationExecution(federation, std::getenv("FED"));
  } catch (const RTI::FederationExecutionAlreadyExists&) {
  }
  member->rti.joinFederationExecution(name.c_str(), federation, member);
  member->rti.enableTimeRegulation(RTIfedTime(0.0), RTIfedTime(0.5));
  member->await();
  member->rti.enableTimeConstrained();
  member->await();
  mark(SYS_mkdir, "joined-" + std::to_string(me()));
  const std::string last = "joined-" + std::to_string(std::atoi(std::getenv("MEMBERS")) - 1);
  while (!mark(SYS_access, last)) member->tick(), usleep(1000);
}

void moved() {
  step();
  if (me() == 0) {
    for (mark(SYS_mkdir, "waiting"); mark(SYS_access, "waiting"); usleep(1000)) member->tick();
  }
  step();
}

void leave() {
  member->rti.resignFederationExecution(RTI::DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES);
  delete member;
}
