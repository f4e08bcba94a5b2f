// Lets the caller abandon a long computation from inside its loops.
#pragma once

#include <functional>
#include <utility>

namespace qttparquet {

/// While it lives, the long loops of this thread call `check`, which throws to stop them.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> check)
      : outer_(std::exchange(current(), std::move(check))) {}
  ~InterruptScope() { current() = std::move(outer_); }

  InterruptScope(const InterruptScope&) = delete;
  InterruptScope(InterruptScope&&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  InterruptScope& operator=(InterruptScope&&) = delete;

  static void poll() {
    if (current()) current()();
  }

 private:
  static std::function<void()>& current() {
    thread_local std::function<void()> check;
    return check;
  }

  std::function<void()> outer_;
};

}  // namespace qttparquet
