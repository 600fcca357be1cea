"""The rules that many classes have in common, and adjusting them to one class."""

import functools
import math
import tomllib
from collections.abc import Callable, Sequence
from importlib import resources

import numpy as np
from threadpoolctl import threadpool_limits

from virtualneuron.growth.hybrid.fitting.examples import Teacher, examples_of, joined
from virtualneuron.growth.hybrid.fitting.training import Schedule, trained, untrained
from virtualneuron.growth.hybrid.rules import LAYOUTS, Rules, Weights

FILE = resources.files(__package__) / "prior.toml"
STEPS_TO_ADJUST = len(LAYOUTS)
_TURNS_OF_A_CLASS, _TURNS_FOR_THE_PRIOR = 8000, 6000
_PRIOR_STEPS = {"root": 600, "segments": 1500, "course": 1500, "bend": 16000}
_A_STEP = {"site": 48, "junction": 96, "place": 128, "course": 128}
_USUAL_PRIOR_STEPS, _USUALLY_A_STEP = 7000, 256
_RATES = {"fork": 5e-4, "tip": 5e-4, "site": 1e-3}
_USUAL_RATE, _STEPS_PER_ROOT, _PULL = 1.5e-3, 6, 1.0


@functools.cache
def shipped_prior() -> Rules:
    return Rules.checked(tomllib.loads(FILE.read_text(encoding="utf-8"))["rules"])


def fit_prior(classes: Sequence[Sequence[Teacher]]) -> Rules:
    rng, weights = np.random.default_rng(0), dict[str, Weights]()
    with threadpool_limits(1):
        for _ in range(2):  # the second round is for the choices among draws
            parts = [examples_of(own, _TURNS_FOR_THE_PRIOR, weights, rng) for own in classes]
            for name in list(parts[0]):
                examples = joined([own.pop(name) for own in parts])
                steps = _PRIOR_STEPS.get(name, _USUAL_PRIOR_STEPS)
                schedule = Schedule(steps, _A_STEP.get(name, _USUALLY_A_STEP), 5e-3, 0.1)
                start = untrained(LAYOUTS[name], examples, rng)
                weights[name] = trained(start, None, examples, schedule, rng)
    return Rules.of(weights)


def adjusted(prior: Rules, teachers: Sequence[Teacher], step: Callable[[], None]) -> Rules:
    """The more examples a class has, the farther its rules may move from the prior."""
    rng, weights = np.random.default_rng(0), dict[str, Weights]()
    # Sums in BLAS depend on its number of threads.
    with threadpool_limits(1):
        for _ in range(2):
            for name, examples in examples_of(teachers, _TURNS_OF_A_CLASS, weights, rng).items():
                steps = math.ceil(_STEPS_PER_ROOT * math.sqrt(examples.distinct))
                schedule = Schedule(
                    steps, _A_STEP.get(name, _USUALLY_A_STEP), _RATES.get(name, _USUAL_RATE), _PULL
                )
                start = prior.weights(name)
                weights[name] = trained(start, start, examples, schedule, rng)
                step()
    return Rules.of(weights)
