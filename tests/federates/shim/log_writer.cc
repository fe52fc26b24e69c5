// A federate on its own that keeps two logs, obeys standard input, and saves under a fixed name.
// Its one argument picks a quirk.

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fcntl.h>
#include <fstream>
#include <iostream>
#include <poll.h>
#include <string>
#include <unistd.h>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"
#include "fedtime.hh"

namespace {

volatile std::sig_atomic_t terminated = 0;

struct LogWriter : NullFederateAmbassador {
  enum { Nothing, Save, Restore } due = Nothing;
  bool granted = false;

  void initiateFederateSave(const char*) override { due = Save; }
  void initiateFederateRestore(const char*, RTI::FederateHandle) override { due = Restore; }
  void timeAdvanceGrant(const RTI::FedTime&) override { granted = true; }
};

// Says whether to go on.
bool obey(int step) {
  pollfd input = {STDIN_FILENO, POLLIN, 0};
  char line[64];
  if (poll(&input, 1, 1) <= 0 || !std::fgets(line, sizeof line, stdin)) return true;
  const std::string order(line, std::string(line).size() - 1);
  if (order == "abort") std::abort();
  if (order == "will") {
    static const int will = open("will.log", O_WRONLY | O_CREAT, 0644);
    std::signal(SIGUSR1, [](int) { terminated = write(will, "last will", 9) < 0; });
  }
  while (order == "babble") std::puts("babbling");
  std::printf("%s in process %d at step %d\n", order.c_str(), getpid(), step);
  std::fflush(stdout);
  return order != "quit";
}

}  // namespace

int main(int argc, char** argv) {
  const std::string quirk = argc > 1 ? argv[1] : "";
  unlinkat(AT_FDCWD, "stdio.log", 0);
  std::FILE* const log = std::fopen("stdio.log", "w");
  std::fputs("begun\n", log);
#ifdef EARLY_LOG
  extern std::ofstream stream;
#else
  std::ofstream stream("stream.log");
#endif
  stream << "begun\n";
  std::signal(SIGTERM, [](int) { terminated = 1; });
  std::cout << "press Enter" << std::endl;
  for (int letter = 0; letter != '\n' && letter != EOF;) letter = std::getchar();

  RTI::RTIambassador rti;
  LogWriter log_writer;
  rti.createFederationExecution("Logs", "examples.fed");
  rti.joinFederationExecution("log_writer", "Logs", &log_writer);
  if (quirk == "unrepeatable") rti.registerFederationSynchronizationPoint(std::to_string(getpid()).c_str(), "");
  if (quirk == "exclusive" && access("taken", F_OK) == 0) return std::puts("the licence is taken"), 3;
  std::cerr << "started" << std::endl;

  for (int step = 1; !terminated && obey(step); ++step) {
    std::fprintf(log, "%d\n", step);
    stream << step << "\n";
    rti.timeAdvanceRequest(RTIfedTime(step));
    for (log_writer.granted = false; !log_writer.granted; log_writer.due = LogWriter::Nothing) {
      rti.tick();
      if (log_writer.due == LogWriter::Save) {
        rti.federateSaveBegun();
        std::ofstream("state.tmp") << step;
        if (quirk == "interrupted") std::raise(SIGTERM);
        std::rename("state.sav", "state.old");
        std::rename("state.tmp", "state.sav");
        rti.federateSaveComplete();
      } else if (log_writer.due == LogWriter::Restore) {
        if (quirk != "forgetful" && access("state.sav", R_OK) == 0) std::ifstream("state.sav") >> step;
        rti.federateRestoreComplete();
      }
    }
  }
  rti.resignFederationExecution(RTI::NO_ACTION);
  std::cerr << (terminated ? "terminated" : "finished") << std::endl;
  return terminated ? 7 : 0;
}
