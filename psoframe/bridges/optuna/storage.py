"""Reads the trials that may have changed from a study's storage."""

import bisect
import itertools
from collections.abc import Iterable, Iterator
from operator import attrgetter

from optuna.storages import InMemoryStorage
from optuna.study import Study
from optuna.trial import FrozenTrial

_NUMBER = attrgetter("number")


def read_trials(study: Study, numbers: Iterable[int], first_new: int) -> Iterator[FrozenTrial]:
    """Yield the current state of the trials in `numbers`, then of all from `first_new` on."""
    storage, study_id = study._storage, study._study_id
    if isinstance(storage, InMemoryStorage):
        # Fetch trials one by one. Listing a long study would take longer than sampling a trial.
        for number in itertools.chain(numbers, itertools.count(first_new)):
            try:
                trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, number)
            except KeyError:
                return
            yield storage.get_trial(trial_id)
    # With other storages each call is a round trip, so one listing is cheaper. Optuna lists the
    # study for every trial anyway.
    trials = storage.get_all_trials(study_id, deepcopy=False)
    for number in numbers:
        yield trials[bisect.bisect_left(trials, number, key=_NUMBER)]
    yield from trials[bisect.bisect_left(trials, first_new, key=_NUMBER) :]
