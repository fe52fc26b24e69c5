// Joins under the name that it is given, ticks, and changes its time management as lines tell it to.

#include "../hazards/hazard.hh"

#include <ctime>
#include <sstream>

struct Scripted : Listener {
  double time = 0;
  bool advancing = false;

  void timeAdvanceGrant(const RTI::FedTime& granted) noexcept override {
    time = RTIfedTime(granted).getTime();
    advancing = false;
  }
  void timeRegulationEnabled(const RTI::FedTime& granted) noexcept override {
    time = RTIfedTime(granted).getTime();
    --awaited;
  }
};

// Takes what has been typed, and says whether `line` is whole.
static bool readLine(std::string& line) {
  pollfd input = {STDIN_FILENO, POLLIN, 0};
  for (char letter; poll(&input, 1, 2) > 0; line += letter) {
    if (read(STDIN_FILENO, &letter, 1) != 1) std::exit(0);
    if (letter == '\n') return true;
  }
  return false;
}

int main(int, char** arguments) {
  RTI::RTIambassador rti;
  Scripted it;
  it.join(rti, arguments[1]);
  double goal = 0;
  double work = 0;
  for (std::string line;; rti.tick()) {
    if (!it.advancing && it.time < goal) {
      for (const std::clock_t began = std::clock(); std::clock() - began < work * CLOCKS_PER_SEC;) {
      }
      it.advancing = true;
      rti.timeAdvanceRequest(RTIfedTime(it.time + 1));
    }
    if (!readLine(line)) continue;
    std::string verb;
    double number = 0;
    std::istringstream(line) >> verb >> number;
    if (verb == "regulate") {
      rti.enableTimeRegulation(RTIfedTime(it.time), RTIfedTime(number));
      it.await(rti);
    } else if (verb == "constrain") {
      rti.enableTimeConstrained();
      it.await(rti);
    } else if (verb == "lookahead") {
      rti.modifyLookahead(RTIfedTime(number));
    } else if (verb == "unregulate") {
      rti.disableTimeRegulation();
    } else if (verb == "unconstrain") {
      rti.disableTimeConstrained();
    } else if (verb == "advance") {
      goal = number;
    } else if (verb == "work") {
      work = number;
    } else if (verb == "rejoin") {
      rti.resignFederationExecution(RTI::DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES);
      it.join(rti, arguments[1]);
    } else {
      return 2;
    }
    say("did " + line);
    line.clear();
  }
}
