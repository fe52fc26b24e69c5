// Saved state as a file, for the same program to read back.
//
// A type that is not trivially copyable lists its members once, for both directions:
//
//   template <class Archive> void fields(Archive& archive) { archive(first, second); }
#pragma once

#include <cstdint>
#include <cstring>
#include <deque>
#include <fstream>
#include <iterator>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "digest.hh"

namespace archive {

template <class T>
using IfPlain = std::enable_if_t<std::is_trivially_copyable<T>::value>;
template <class T>
using IfComposite = std::enable_if_t<!std::is_trivially_copyable<T>::value>;

// Ends every file, so that one cut short or damaged is refused before any of it is believed.
inline std::string seal(const std::string& bytes) {
  Digest digest;
  for (const unsigned char byte : bytes) digest.add(byte);
  const std::uint64_t value = digest.value();
  return std::string(reinterpret_cast<const char*>(&value), sizeof value);
}

class Writer {
 public:
  template <class... Ts>
  void operator()(const Ts&... values) {
    (void)std::initializer_list<int>{(put(values), 0)...};
  }

  void writeTo(const std::string& path) const {
    std::ofstream file(path, std::ios::binary);
    file << bytes_ << seal(bytes_);
    file.close();
    if (!file) throw std::runtime_error("cannot write " + path);
  }

 private:
  template <class T>
  IfPlain<T> put(const T& value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }

  // `fields` cannot be const, since a Reader goes through it too.
  template <class T>
  IfComposite<T> put(const T& value) { const_cast<T&>(value).fields(*this); }

  template <class T>
  void put(const std::vector<T>& items) { putAll(items); }
  template <class T>
  void put(const std::deque<T>& items) { putAll(items); }
  template <class T>
  void put(const std::set<T>& items) { putAll(items); }

  template <class Key, class Value>
  void put(const std::map<Key, Value>& entries) {
    put(std::uint64_t{entries.size()});
    for (const auto& entry : entries) (*this)(entry.first, entry.second);
  }

  template <class Container>
  void putAll(const Container& items) {
    put(std::uint64_t{items.size()});
    for (const auto& item : items) put(item);
  }

  std::string bytes_;
};

class Reader {
 public:
  explicit Reader(const std::string& path) : path_(path) {
    std::ifstream file(path, std::ios::binary);
    if (!file) throw std::runtime_error("cannot read " + path);
    const std::string whole(std::istreambuf_iterator<char>(file), {});
    if (whole.size() < sizeof(std::uint64_t)) throw unusable();
    bytes_ = whole.substr(0, whole.size() - sizeof(std::uint64_t));
    if (whole.substr(bytes_.size()) != seal(bytes_)) throw unusable();
  }

  template <class... Ts>
  void operator()(Ts&... values) {
    (void)std::initializer_list<int>{(get(values), 0)...};
  }

  void expectEnd() const {
    if (position_ != bytes_.size()) throw unusable();
  }

 private:
  template <class T>
  IfPlain<T> get(T& value) {
    if (bytes_.size() - position_ < sizeof value) throw unusable();
    std::memcpy(&value, &bytes_[position_], sizeof value);
    position_ += sizeof value;
  }

  template <class T>
  IfComposite<T> get(T& value) { value.fields(*this); }

  template <class T>
  void get(std::vector<T>& items) { getAll(items); }
  template <class T>
  void get(std::deque<T>& items) { getAll(items); }
  template <class T>
  void get(std::set<T>& items) { getAll(items); }

  template <class Key, class Value>
  void get(std::map<Key, Value>& entries) {
    entries.clear();
    for (auto left = next<std::uint64_t>(); left > 0; --left) get(entries[next<Key>()]);
  }

  template <class Container>
  void getAll(Container& items) {
    items.clear();
    for (auto left = next<std::uint64_t>(); left > 0; --left) {
      items.insert(items.end(), next<typename Container::value_type>());
    }
  }

  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  std::runtime_error unusable() const {
    return std::runtime_error(path_ + " is damaged, or was saved by another program");
  }

  std::string path_;
  std::string bytes_;
  std::size_t position_ = 0;
};

}  // namespace archive
