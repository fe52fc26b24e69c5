// A federate on its own whose save holds only its step, and which has one quirk that a move may
// upset. Its arguments are the quirk and, for some, a port. It ends once the file `stop` exists.

#include <arpa/inet.h>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <string>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/un.h>
#include <thread>
#include <unistd.h>

#include "NullFederateAmbassador.hh"
#include "RTI.hh"
#include "fedtime.hh"

namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kStep(20);

std::string quirk;
int port = 0;

bool is(const char* name) { return quirk == name; }
bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }
void touch(const char* path) { std::ofstream{path}; }

void must(bool held) {
  if (!held) std::perror(quirk.c_str()), std::exit(3);
}

long long millis() {
  timeval now;
  gettimeofday(&now, nullptr);
  return now.tv_sec * 1000LL + now.tv_usec / 1000;
}

struct Ambassador : NullFederateAmbassador {
  enum { Nothing, Save, Restore } due = Nothing;
  bool granted = false;

  void initiateFederateSave(const char*) override { due = is("deaf") ? Nothing : Save; }
  void initiateFederateRestore(const char*, RTI::FederateHandle) override { due = Restore; }
  void timeAdvanceGrant(const RTI::FedTime&) override { granted = true; }
};

struct Pacer {
  const Clock::time_point start = Clock::now();
  const long long startMillis = millis();
  Clock::time_point last = start;

  void endStep(int step) {
    const Clock::time_point due = start + step * kStep;
    if (is("sleeps-until")) {
      std::this_thread::sleep_until(due);
    } else if (is("counts-millis")) {
      usleep(1000 * std::max(0LL, startMillis + step * kStep.count() - millis()));
    } else if (is("naps")) {
      while (Clock::now() < due) usleep(500);
    } else if (is("lags")) {
      usleep(25000);
      std::this_thread::sleep_until(due);
    } else {
      std::this_thread::sleep_until(last + kStep);
      last = Clock::now();
    }
  }
};

struct Output {
  std::string folder = ".";
  std::FILE* log = nullptr;
  std::wofstream wide;
  std::ofstream handedOn;

  Output() {
    const std::string pid = std::to_string(getpid());
    if (quirk.find("run-") == 0) {
      for (int run = 1; mkdir((folder = "run-" + std::to_string(run)).c_str(), 0755) != 0;) ++run;
    }
    if (is("clears")) must(std::system(("rm -rf " + (folder = "out") + "; mkdir -p out; echo 0 > out/out.log").c_str()) == 0);
    if (is("clears")) open("out/out.log", "a");
    if (is("pipes")) {
      must((log = popen(("exec > out.log; mkdir opened-" + pid + "; exec cat").c_str(), "w")));
      while (!exists("opened-" + pid)) usleep(1000);
    }
    if (is("run-log") || is("run-saved") || is("steady")) open(folder + "/out.log", "w");
    if (is("pid-log")) open("out-" + pid + ".log", "w");
    if (is("time-log")) open("out-" + std::to_string(millis()) + ".log", "w");
    if (is("pid-note")) std::ofstream("note-" + pid) << "started";
    if (is("mkstemp")) {
      char name[] = "out-XXXXXX";
      must((log = fdopen(mkstemp(name), "w")));
    }
    if (is("streams")) {
      std::ios::sync_with_stdio(false);
      wide.open("wide.log");
      handedOn = std::ofstream("handed.log");
      wide << L"0\n";
      handedOn << "0\n";
    }
  }

  void open(const std::string& path, const char* mode) {
    if (log) std::fclose(log);
    must((log = std::fopen(path.c_str(), mode)));
  }

  void write(int step) {
    if (is("late-log") && !log && step > 1) open("out.log", "w");
    if (is("run-frames")) std::ofstream(folder + "/frame") << step;
    if (log) std::fprintf(log, "%d\n", step);
    if (is("streams")) {
      wide << step << L"\n";
      handedOn << step << "\n";
      std::wcout << step << L"\n";
    }
  }
};

struct Network {
  const sockaddr_in internet{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  const sockaddr_un local{AF_UNIX, "viewer.sock"};
  const bool byPath = quirk.find("unix") != std::string::npos;
  const sockaddr* const address = byPath ? (const sockaddr*)&local : (const sockaddr*)&internet;
  const socklen_t length = byPath ? sizeof local : sizeof internet;
  const int type = quirk.find("tcp") != std::string::npos ? SOCK_STREAM : SOCK_DGRAM;
  int held = -1;

  int fresh() const { return socket(address->sa_family, type | SOCK_NONBLOCK, 0); }

  Network() {
    if (is("tcp")) (void)!connect(held = fresh(), address, length);
    if (quirk.find("serves-") == 0 || quirk.find("views-") == 0) {
      (void)!bind(held = fresh(), address, length);
      listen(held, 9);
    }
  }

  void step() const {
    if (is("serves-tcp") && accept(held, nullptr, nullptr) >= 0) touch("accepted");
    if (is("udp") || is("unix") || (is("udp-later") && exists("send"))) {
      const int once = fresh();
      sendto(once, "frame", 5, 0, address, length);
      close(once);
    }
  }
};

void save(int step, const Output& output) {
  if (is("hangs") && exists("hang")) {
    touch("hanging");
    while (true) pause();
  }
  if (is("links")) {
    std::ofstream("second.sav") << step << " " << output.folder;
    must(unlink("state.sav") == 0 && symlink("second.sav", "state.sav") == 0 && unlink("secret") == 0);
  } else {
    std::ofstream("state.sav") << step << " " << output.folder;
  }
}

void restore(int& step, Output& output) {
  std::string folder;
  std::ifstream(is("links") ? "second.sav" : "state.sav") >> step >> folder;
  if (is("run-saved")) output.open(folder + "/out.log", "a");
}

}  // namespace

int main(int argc, char** argv) {
  quirk = argv[1];
  port = argc > 2 ? std::atoi(argv[2]) : 0;
  const Network network;
  if (quirk.find("views-") == 0) return std::puts("viewing"), std::fflush(stdout), pause();
  Output output;

  RTI::RTIambassador rti;
  Ambassador ambassador;
  rti.createFederationExecution(quirk.c_str(), "examples.fed");
  rti.joinFederationExecution(quirk.c_str(), quirk.c_str(), &ambassador);
  if (is("deaf")) std::thread(pause).detach();
  if (is("straggler") && !exists("original")) {
    touch("original");
    std::thread([&rti] {
      while (!exists("tick")) usleep(10000);
      touch("ticking");
      rti.tick();
    }).detach();
  }

  for (; exists("dawdle"); usleep(1000)) rti.tick();

  Pacer pacer;
  int step = 1;
  for (; !exists("stop"); ++step) {
    output.write(step);
    network.step();
    while (exists("rest")) touch("resting"), usleep(10000);
    rti.timeAdvanceRequest(RTIfedTime(step));
    for (ambassador.granted = false; !ambassador.granted; ambassador.due = Ambassador::Nothing) {
      rti.tick();
      if (ambassador.due == Ambassador::Save) {
        rti.federateSaveBegun();
        save(step, output);
        rti.federateSaveComplete();
      } else if (ambassador.due == Ambassador::Restore) {
        restore(step, output);
        rti.federateRestoreComplete();
      }
    }
    pacer.endStep(step);
  }
  rti.resignFederationExecution(RTI::NO_ACTION);
  if (is("pipes")) pclose(output.log);
  std::fprintf(stderr, "%d steps\n", step - 1);
}
