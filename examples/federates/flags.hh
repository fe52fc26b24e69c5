// A command line of `--flag value` pairs, each bound to the variable that holds its default.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

class Flags {
 public:
  explicit Flags(std::string program) : program_(std::move(program)) {}

  void text(const char* name, std::string& target, const char* help) {
    flags_.push_back({name, "some text", help, target, [&target](const std::string& value) {
                        target = value;
                        return !value.empty();
                      }});
  }

  template <class Number>
  void number(const char* name, Number& target, double least, double most, const char* help) {
    const std::string kind = std::is_integral<Number>::value ? "a whole number" : "a number";
    const auto assign = [&target, least, most](const std::string& value) {
      std::istringstream in(value);
      return in >> target && in.eof() && least <= target && target <= most;
    };
    flags_.push_back(
        {name, kind + " from " + show(least) + " to " + show(most), help, show(target), assign});
  }

  // `words` names the enumerators in the order of their declaration.
  template <class Enum>
  void choice(const char* name, Enum& target, std::vector<std::string> words, const char* help) {
    std::string accepts;
    for (const auto& word : words) accepts += (accepts.empty() ? "one of " : "|") + word;
    const auto assign = [&target, words](const std::string& value) {
      const auto word = std::find(words.begin(), words.end(), value);
      if (word == words.end()) return false;
      target = static_cast<Enum>(word - words.begin());
      return true;
    };
    flags_.push_back({name, accepts, help, words[static_cast<std::size_t>(target)], assign});
  }

  void parse(int argc, char** argv) const {
    for (int i = 1; i < argc; i += 2) {
      const std::string name = argv[i];
      if (name == "--help") explain();
      const auto flag = std::find_if(flags_.begin(), flags_.end(),
                                     [&](const Flag& known) { return known.name == name; });
      if (flag == flags_.end()) reject("unknown flag '" + name + "'");
      const std::string need = name + " needs " + flag->accepts;
      if (i + 1 == argc) reject(need);
      if (!flag->assign(argv[i + 1])) reject(need + ", not '" + argv[i + 1] + "'");
    }
  }

  [[noreturn]] void reject(const std::string& reason) const {
    std::fprintf(stderr, "%s: %s; see --help\n", program_.c_str(), reason.c_str());
    std::exit(2);
  }

 private:
  struct Flag {
    std::string name;
    std::string accepts;
    std::string help;
    std::string initial;
    std::function<bool(const std::string&)> assign;
  };

  static std::string show(double number) {
    std::ostringstream out;
    out.precision(15);
    out << number;
    return out.str();
  }

  [[noreturn]] void explain() const {
    std::printf("usage: %s [--flag value]...\n\n", program_.c_str());
    for (const Flag& flag : flags_) {
      const std::string initial = flag.initial.empty() ? "" : "; default " + flag.initial;
      std::printf("  %-16s%s\n  %-16s(%s%s)\n", flag.name.c_str(), flag.help.c_str(), "",
                  flag.accepts.c_str(), initial.c_str());
    }
    std::exit(0);
  }

  std::string program_;
  std::vector<Flag> flags_;
};
