// The options that every example federate takes.
#pragma once

#include <string>

#include "flags.hh"

enum class Wait { Poll, Block };

// The last three imitate ways in which real federates fall short of the protocol.
enum class SaveMode {
  On,
  Ignore,       // answers neither a save nor a restore
  Empty,        // acknowledges both, and writes and reads nothing
  FailRestore,  // saves properly, and reports every restore as failed
};

struct Options {
  std::string federation;
  std::string fed = "examples.fed";
  std::string name;
  int index = 0;
  int count = 1;
  int work = 100;
  Wait wait = Wait::Poll;
  double stepMs = 0;
  std::string paceWhile;
  SaveMode save = SaveMode::On;

  // Parses the command line into these options and whatever else `flags` already holds.
  void parse(Flags& flags, const std::string& role, int argc, char** argv) {
    federation = role;
    flags.text("--federation", federation, "federation execution to create or join");
    flags.text("--fed", fed, "FED file");
    flags.number("--index", index, 0, 999, "this federate's number");
    flags.number("--count", count, 1, 1000, "federates to wait for");
    flags.text("--name", name, "name to join under, if not one made from the index");
    flags.number("--work", work, 0, 1e8, "arithmetic per step or event, in about microseconds");
    flags.choice("--wait", wait, {"poll", "block"}, "spin on tick(), or wait inside it");
    flags.number("--step-ms", stepMs, 0, 3.6e6, "least wall-clock milliseconds per step or epoch");
    flags.text("--pace-while", paceWhile, "apply --step-ms only while this file exists");
    flags.choice("--save", save, {"on", "ignore", "empty", "fail-restore"},
                 "how to answer a save or restore");
    flags.parse(argc, argv);

    if (index >= count) flags.reject("--index must be less than --count");
    if (!paceWhile.empty() && stepMs == 0) flags.reject("--pace-while needs --step-ms");
    if (name.empty()) name = role + "-" + std::to_string(index);
  }
};
