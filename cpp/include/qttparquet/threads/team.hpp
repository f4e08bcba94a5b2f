// Lets a long loop borrow the cores that its fellow computations leave idle.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

namespace qttparquet {

/// A number of cores that several computations share. Their BLAS should keep to one thread.
class Team {
 public:
  /// Each thread that `share` starts first calls `prepare_helper`: MKL and OpenMP keep their limit
  /// on threads for each calling thread, and a new one does not inherit it.
  explicit Team(std::ptrdiff_t cores, std::function<void()> prepare_helper = {})
      : idle_(cores), prepare_helper_(std::move(prepare_helper)) {}

  /// While it lives, this thread takes up one core of `team`, if that is not null.
  class Member {
   public:
    explicit Member(Team* team) : outer_(std::exchange(current(), team)) { pass(outer_, team); }
    ~Member() { pass(std::exchange(current(), outer_), outer_); }

    Member(const Member&) = delete;
    Member(Member&&) = delete;
    Member& operator=(const Member&) = delete;
    Member& operator=(Member&&) = delete;

   private:
    static void pass(Team* from, Team* to) {
      if (from != nullptr) ++from->idle_;
      if (to != nullptr) --to->idle_;
    }

    Team* outer_;
  };

  [[nodiscard]] static bool is_joined() { return current() != nullptr; }

  /// Calls work(0) to work(count - 1), in any order and on any idle cores of this thread's team.
  static void share(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& work) {
    Team* const team = current();
    std::atomic<std::ptrdiff_t> next = 0;
    std::atomic<std::ptrdiff_t> starting = 0;  // helpers that have yet to take up their core
    std::atomic<bool> has_failed = false;
    std::exception_ptr failure;
    const auto guarded = [&](const auto& part) {
      try {
        part();
      } catch (...) {
        next = count;
        if (!has_failed.exchange(true)) failure = std::current_exception();
      }
    };
    const auto help = [&] {
      const Member member(team);
      --starting;
      guarded([&] {
        if (team->prepare_helper_) team->prepare_helper_();
        // A helper leaves as soon as the team is overfull, so that a new computation gets its core.
        for (std::ptrdiff_t i = 0; team->idle_ >= 0 && (i = next++) < count;) work(i);
      });
    };
    std::vector<std::thread> helpers;
    bool may_recruit = team != nullptr;
    guarded([&] {
      for (std::ptrdiff_t i = 0; (i = next++) < count;) {
        // A core may fall idle at any time.
        while (may_recruit && is_wanted(starting, *team) && next + starting < count) {
          ++starting;
          may_recruit = start(helpers, help);
        }
        work(i);
      }
    });
    for (std::thread& helper : helpers) helper.join();
    if (failure) std::rethrow_exception(failure);
  }

 private:
  /// Whether a core is idle for which no helper is on its way.
  static bool is_wanted(std::ptrdiff_t starting, const Team& team) { return team.idle_ > starting; }

  /// False if there is no memory for its stack; the work needs no help.
  static bool start(std::vector<std::thread>& helpers, const std::function<void()>& help) {
    try {
      helpers.emplace_back(help);
      return true;
    } catch (const std::exception&) {
      return false;
    }
  }

  static Team*& current() {
    thread_local Team* team = nullptr;
    return team;
  }

  std::atomic<std::ptrdiff_t> idle_;
  std::function<void()> prepare_helper_;
};

}  // namespace qttparquet
