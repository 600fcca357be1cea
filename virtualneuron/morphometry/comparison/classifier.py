"""How well a classifier tells two groups of cells apart, on cells that it has not seen."""

from collections.abc import Callable

import numpy as np

from virtualneuron.arrays import Bools, Floats

# From training rows, their labels and a seed, to the labels of the rows that come last.
Classifier = Callable[[Floats, Bools, int, Floats], Bools]

FOLDS, TREES = 5, 101


def random_forest(rows: Floats, labels: Bools, seed: int, unseen: Floats) -> Bools:
    """Bagged here, since on so few rows scikit-learn's forest spends most of its time on checks."""
    from sklearn import config_context
    from sklearn.tree import DecisionTreeClassifier

    # An undefined value goes below all others, where a tree can split it off.
    floor = np.fmin.reduce(rows, axis=0, initial=0) - 1
    seen, asked = (
        np.where(np.isnan(x), floor, x).clip(-1e30, 1e30).astype(np.float32) for x in (rows, unseen)
    )
    rng, votes = np.random.default_rng(seed), np.zeros(len(asked))
    tree = DecisionTreeClassifier(max_features="sqrt", random_state=np.random.RandomState(seed))
    with config_context(skip_parameter_validation=True):
        for draws in rng.multinomial(len(seen), np.full(len(seen), 1 / len(seen)), TREES):
            tree.fit(seen, labels, sample_weight=draws.astype(float), check_input=False)
            votes += tree.predict_proba(asked, check_input=False)[:, 1]
    return votes > TREES / 2


def accuracy(
    first: Floats, second: Floats, seed: int, classifier: Classifier = random_forest
) -> float:
    """The mean of the two groups' rates of right answers, cross-validated. Chance is 0.5.

    Each fold trains on equally many rows of both groups and tests on all the rest, so a larger
    group cuts the noise without biasing the result. Each group needs two rows.
    """
    rng = np.random.default_rng(seed)
    groups = [rng.permutation(group) for group in (first, second)]
    fewest = min(map(len, groups))
    folds = min(FOLDS, fewest)
    right, asked = np.zeros(2), np.zeros(2)
    for fold in range(folds):
        count = fewest - ((fold + 1) * fewest // folds - fold * fewest // folds)
        turned = [np.roll(rows, -((fold + 1) * len(rows) // folds), axis=0) for rows in groups]
        unseen = [rows[count:] for rows in turned]
        truth = np.repeat([False, True], list(map(len, unseen)))
        answers = classifier(
            np.vstack([rows[:count] for rows in turned]),
            np.repeat([False, True], count),
            int(rng.integers(2**31)),
            np.vstack(unseen),
        )
        right += np.bincount(truth, answers == truth)
        asked += np.bincount(truth)
    return float(np.mean(right / asked))
