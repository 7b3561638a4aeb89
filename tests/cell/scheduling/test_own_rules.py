"""A scheduler's own rules reach the environment, however the user states them."""

import functools

import numpy as np
import pytest

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
CELL = {"channels": "city-sub6", "antennas": 6, "users": 7, "layers": 3, "horizon": 20}
RULES = {"action": "select", "backoff_db": 7.0, "layer_cap": 2, "fit_mcs": True}


def compared(schedulers):
    return lofi_gym.evaluate(schedulers, preset="deadlines", realizations=2, **CELL)


def function():
    def oldest_first(observation, scale=1.0):
        return np.tanh(scale * observation["packet_age"] + 0.1)

    return oldest_first


def with_attributes(holder, attributes=RULES):
    vars(holder).update(attributes)
    return holder


class Holder:
    def decide(self, observation):
        return np.zeros(7)

    def action(self, observation):
        return np.zeros(7)


class Model:
    def predict(self, observation):
        return np.zeros((len(observation["queue"]), 7)), None


FORMS = {
    "partial": lambda: functools.partial(with_attributes(function()), scale=2.0),
    "method": lambda: with_attributes(Holder()).decide,
    "partial of a method": lambda: functools.partial(with_attributes(Holder()).decide),
    "function's env_kwargs": lambda: with_attributes(function(), {"env_kwargs": RULES}),
    "model's env_kwargs": lambda: with_attributes(Model(), {"env_kwargs": RULES}),
}


@pytest.mark.parametrize("form", FORMS)
def test_rules_are_found_wherever_they_are_stated(form):
    assert lofi_gym.make_policy(FORMS[form](), preset="deadlines").env_kwargs == RULES


def test_the_outermost_statement_holds_and_a_method_named_action_is_no_rule():
    outer = with_attributes(FORMS["partial"](), {"env_kwargs": {"layer_cap": 1, "backoff_db": 1}})
    outer.backoff_db = 0
    found = lofi_gym.make_policy(outer, preset="deadlines").rules
    assert found == RULES | {"layer_cap": 1, "backoff_db": 0}
    assert lofi_gym.make_policy(Holder().action, preset="cell").rules == {"action": "weights"}


def test_a_model_that_forwards_to_tuned_equals_it():
    class Forwarding:
        def __init__(self):
            self.inner = lofi_gym.make_policy("tuned", preset="deadlines", **CELL)
            self.env_kwargs = self.inner.env_kwargs | {"load": 3.0}

        def predict(self, observation):
            return self.inner.predict(observation)

    results = compared([Forwarding(), "tuned"])
    np.testing.assert_allclose(*results.per_channel["user_throughput"], rtol=1e-5)
    assert any("env_kwargs" in note and "load" in note for note in results.notes)


@pytest.mark.parametrize("name", ["pf", "pf-sus", "tuned", "ppo-deadlines"])
def test_a_rule_that_is_set_on_a_built_in_policy_is_played(name):
    policy = lofi_gym.make_policy(name, preset="deadlines")
    tuned = policy.rules
    policy.layer_cap, policy.backoff_db = 1, 9
    results = compared({"mine": policy, "stock": name})
    assert results.row("mine")["layers"] <= 1 < results.row("stock")["layers"]
    assert policy.rules == tuned | {"layer_cap": 1, "backoff_db": 9}


def test_keywords_of_make_policy_give_rows_of_their_own():
    stock = lofi_gym.make_policy("pf", preset="deadlines")
    before = stock.rules
    careful = lofi_gym.make_policy("pf", preset="deadlines", backoff_db=12)
    bold = lofi_gym.make_policy(stock, preset="deadlines", backoff_db=-4)
    results = compared([careful, bold, "pf"])
    bler = [
        results.row(name)["bler"] for name in ("pf (backoff_db=12)", "pf", "pf (backoff_db=-4)")
    ]
    assert len(set(bler)) == 3 and bler[2] == max(bler)
    assert (careful.env_kwargs["backoff_db"], bold.env_kwargs["backoff_db"]) == (12, -4)
    assert stock.rules == before and careful.fingerprint() != bold.fingerprint()


def test_a_keyword_overrules_a_functions_attribute():
    policy = lofi_gym.make_policy(with_attributes(function()), preset="cell", layer_cap=None)
    assert policy.rules == {k: value for k, value in RULES.items() if k != "layer_cap"}


@pytest.mark.parametrize(
    ("rule", "said"),
    [({"action": "select"}, "answers with action='weights'"), ({"layer_cap": 0}, "layer_cap must")],
)
def test_a_rule_that_cannot_be_played_is_refused(rule, said):
    with pytest.raises(ValueError, match=said):
        lofi_gym.make_policy("pf", preset="cell", **rule)
