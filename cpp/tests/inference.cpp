// The rules that need no data.

#include "inference/assessment.hpp"
#include "tests/check.hpp"

namespace pgl::inference_tests {

using namespace pgl::inference;

PGL_TEST(a_challenger_must_win_clearly) {
  // Noise leaves a statistic of 1000 ± 40.
  const auto score = [](double statistic, double penalty) {
    return Score{{statistic, 1000, 40, true}, penalty};
  };
  const struct {
    Score challenger;
    Score incumbent;
    bool wins;
  } cases[] = {
      {score(1000, 500), score(1000, 500), false},  // equal
      {score(1000, 470), score(1000, 500), false},  // simpler, but within noise
      {score(1050, 300), score(1000, 500), true},   // much simpler, and passes too
      {score(1000, 900), score(2000, 500), true},   // passes where the incumbent fails
      {score(1000, 900), score(1200, 500), false},  // passes only by adding parameters
      {score(1130, 200), score(1000, 500),
       false},  // simpler, but suspect where the incumbent is not
      {score(5000, 500), score(21000, 500), false},    // both far off: a fifth of the misfit
      {score(2000, 500), score(21000, 500), true},     // a twentieth of it
      {score(HUGE_VAL, 0), score(21000, 500), false},  // a failed test never wins
      {score(21000, 500), score(HUGE_VAL, 0), true},
  };
  for (const auto& [challenger, incumbent, wins] : cases)
    PGL_CHECK(better(challenger, incumbent, incumbent.goodness.spread) == wins);
}

PGL_TEST(a_statistic_that_is_negative_or_not_finite_fails_the_test) {
  const GoodnessTest test(20, 1000, true);
  for (const double statistic : {-5.0, std::nan(""), HUGE_VAL, -HUGE_VAL}) {
    const Goodness goodness = test.judge(30, statistic);
    PGL_CHECK(!goodness.acceptable() && goodness.misspecification() == 1);
  }
  PGL_CHECK(test.judge(30, -1e-9).acceptable());
}

PGL_TEST(misspecification_rises_without_a_jump) {
  double before = 0;
  for (int statistic = 1000; statistic <= 1300; ++statistic) {
    const double now = Goodness{1.0 * statistic, 1000, 40, true}.misspecification();
    PGL_CHECK(now >= before && now < before + 0.01 && (now == 0) == (statistic <= 1080));
    before = now;
  }
  PGL_CHECK(before == 1);
}

}  // namespace pgl::inference_tests
