"""When a batch skips repair and peels at once."""

from nucleid.core.order.forecast import Forecast


def after_cheap_batches():
    forecast = Forecast()
    for _ in range(50):
        forecast.learn(10, 0.01, gave_up=False)
    return forecast


def test_with_no_history_any_batch_tries_repair():
    assert not Forecast().favours_peel(10**6)


def test_only_a_batch_far_beyond_the_budget_skips_repair():
    assert not after_cheap_batches().favours_peel(2000)
    assert after_cheap_batches().favours_peel(5000)


def test_one_failure_is_forgiven_and_several_are_not_for_ever():
    forecast = after_cheap_batches()
    forecast.learn(100, 1.0, gave_up=True)
    assert not forecast.favours_peel(100)
    for _ in range(10):
        forecast.learn(100, 1.0, gave_up=True)
    guesses = [forecast.favours_peel(100) for _ in range(10)]
    assert guesses[0]
    assert not guesses[-1]


def test_a_sampled_forecast_changes_its_mind_only_on_evidence():
    forecast = Forecast(is_sampled=True)
    forecast.learn(100, 1.0, gave_up=True)
    assert all(forecast.favours_peel(100) for _ in range(100))
    for _ in range(12):
        forecast.learn(2, 0.001, gave_up=False, is_sample=True)
    assert forecast.favours_peel(1000)
    assert not forecast.favours_peel(100)
