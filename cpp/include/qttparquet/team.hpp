// Lets a long loop borrow the cores that its fellow computations leave idle.
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <functional>
#include <future>
#include <system_error>
#include <utility>
#include <vector>

#include "qttparquet/matrix.hpp"

namespace qttparquet {

/// A number of cores that several computations share. Their BLAS should keep to one thread.
class Team {
 public:
  /// Each thread that `share` starts first calls `prepare_helper`: MKL and OpenMP keep their limit
  /// on threads for each calling thread, and a new one does not inherit it.
  explicit Team(Index cores, std::function<void()> prepare_helper = {})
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
  static void share(Index count, const std::invocable<Index> auto& work) {
    Team* const team = current();
    std::atomic<Index> next = 0;
    const auto work_while = [&](const auto& is_welcome) {
      try {
        for (Index i = 0; is_welcome() && (i = next++) < count;) work(i);
      } catch (...) {
        next = count;
        throw;
      }
    };
    // A helper leaves as soon as the team is overfull, so that a new computation gets its core.
    const auto help = [&] {
      const Member member(team);
      if (team->prepare_helper_) team->prepare_helper_();
      work_while([&] { return team->idle_ >= 0; });
    };
    std::vector<std::future<void>> helpers;
    for (Index i = team != nullptr ? std::min(team->idle_.load(), count - 1) : 0; i > 0; --i) {
      try {
        helpers.push_back(std::async(std::launch::async, help));
      } catch (const std::system_error&) {
        break;  // no memory for its stack, and the work needs no help
      }
    }
    work_while([] { return true; });
    for (std::future<void>& helper : helpers) helper.get();
  }

 private:
  static Team*& current() {
    thread_local Team* team = nullptr;
    return team;
  }

  std::atomic<Index> idle_;
  std::function<void()> prepare_helper_;
};

}  // namespace qttparquet
