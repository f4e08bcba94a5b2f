#include "qttparquet/threads/team.hpp"

#include <atomic>
#include <latch>
#include <stdexcept>
#include <thread>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {

TEST(TeamTest, IdleCoresWorkAtOnceAndAreGivenBack) {
  Team team(3);
  const Team::Member member(&team);
  for (int round = 0; round < 2; ++round) {
    std::latch all_at_work(3);
    std::vector<int> calls(3);
    Team::share(3, [&](Index i) {
      all_at_work.arrive_and_wait();
      ++calls[i];
    });
    EXPECT_EQ(calls, std::vector(3, 1));
  }
}

TEST(TeamTest, AHelperIsPreparedBeforeItWorks) {
  static thread_local bool is_prepared = false;
  Team team(3, [] { is_prepared = true; });
  const Team::Member member(&team);
  std::latch all_at_work(3);
  std::atomic<int> prepared = 0;
  Team::share(3, [&](Index /*i*/) {
    all_at_work.arrive_and_wait();
    if (is_prepared) ++prepared;
  });
  EXPECT_EQ(prepared, 2);
  EXPECT_FALSE(is_prepared);
}

TEST(TeamTest, WithoutAnIdleCoreTheCallerDoesAll) {
  Team team(1);
  for (Team* const joined : {&team, static_cast<Team*>(nullptr)}) {
    const Team::Member member(joined);
    std::vector<std::thread::id> threads(20);
    Team::share(20, [&](Index i) { threads[i] = std::this_thread::get_id(); });
    EXPECT_EQ(threads, std::vector(20, std::this_thread::get_id()));
  }
}

TEST(TeamTest, TheFailureOfAHelperReachesTheCaller) {
  Team team(2);
  const Team::Member member(&team);
  std::latch both_at_work(2);
  const auto fail_in_helper = [&, caller = std::this_thread::get_id()](Index /*i*/) {
    both_at_work.arrive_and_wait();
    if (std::this_thread::get_id() != caller) throw std::domain_error("helper");
  };
  EXPECT_THROW(Team::share(2, fail_in_helper), std::domain_error);
}

TEST(TeamTest, ALargeProductIsTheSameToTheBitOnAnyNumberOfCores) {
  Random random(0);
  const auto tall = random_matrix<double>(801, 400, random);
  const auto small = random_matrix<double>(400, 301, random);
  const auto products = [&](Index cores) {
    Team team(cores);
    const Team::Member member(cores > 0 ? &team : nullptr);
    return std::pair(multiply(tall, small), multiply(small.transpose(), tall.transpose()));
  };
  const auto whole = products(0);
  const auto alone = products(1);
  EXPECT_LT(max_norm(alone.first - whole.first), 1e-12);
  EXPECT_LT(max_norm(alone.second - whole.second), 1e-12);
  EXPECT_TRUE(products(3) == alone);
}

}  // namespace qttparquet::testing
