"""The seasonal model's equations, as plain loops that share no code with the package."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.seasons.adjusting import Days

SLOTS = 121  # the first opens the day
TIME = np.arange(SLOTS)


class Truth(NamedTuple):
    size_profile: np.ndarray = 1e-3 * (1 + np.exp(-TIME / 12) + 2 * (TIME == 60))
    volume_profile: np.ndarray = 8 + 4 * (TIME / 120 - 0.5) ** 2 + 1.5 * (TIME == 120)
    size_weights: tuple = 0.45, 0.3, 0.15
    level_weights: tuple = 0.3, 0.35, 0.15
    activity: tuple = 0.4, 0.3, 0.0, 0.0


TRUTH = Truth()


def har(past, weights):
    """The weighted means of the last 1, 5 and 22 days, with 0 for days before the first."""
    return sum(weight * sum(past[-span:]) / span for weight, span in zip(weights, (1, 5, 22), strict=True))


def activity_terms(sizes):
    running, rows = np.ones(3), []
    for size in sizes:
        rows.append(np.log([size + 0.5, *(running + 0.05)]))
        running = np.array([0.7, 0.95, 0.99]) * running + np.array([0.3, 0.05, 0.01]) * size
    return np.array(rows)


def known_days(count, seed=0):
    """Simulate days from `TRUTH`, with independent surprises of each day and each bar."""
    random, sizes, levels = np.random.default_rng(seed), [], []
    y = random.standard_normal((count, SLOTS)) * np.sqrt(np.pi / 2) * np.exp(random.normal(0, 0.2, (count, 1)))
    busy = activity_terms(np.abs(y[:, 1:]).ravel()) @ TRUTH.activity
    busy = np.column_stack([np.zeros(count), (busy - busy.mean()).reshape(count, -1)])
    log_return, log_volume = np.empty((2, count, SLOTS))
    for day in range(count):
        log_return[day] = TRUTH.size_profile * np.exp(har(sizes, TRUTH.size_weights)) * y[day]
        above = har(levels, TRUTH.level_weights) + random.normal(0, 0.2) + busy[day] + random.normal(0, 0.5, SLOTS)
        log_volume[day] = TRUTH.volume_profile + above
        sizes.append(np.log(np.abs(log_return[day, 1:]).sum() / TRUTH.size_profile[1:].sum()))
        levels.append(above[1:].mean())
    slot = np.tile(TIME, count)
    return Days(
        Schedule(np.arange(count).repeat(SLOTS), slot, slot == 0), log_return.ravel(), np.exp(log_volume).ravel()
    )


def adjusted(seasons, days):
    """Return y and w of whole days in which every bar traded."""
    log_return, log_volume = (values.reshape(-1, SLOTS)[:, 1:] for values in (days.log_return, np.log(days.volume)))
    (p, q, s), sizes, levels, noises, ys, ws = seasons.profiles[:, 1:], [], [], [], [], [0.0]
    for returns in log_return:
        ys.append(returns / (p * np.exp(har(sizes, seasons.persistence[0]))))
        sizes.append(np.log(np.abs(returns).sum() / p.sum()))
    activity = seasons.activity[0] + activity_terms(np.abs(ys).ravel()) @ seasons.activity[1:]
    for day, own in enumerate(activity.reshape(log_return.shape)):
        busy = har(levels, seasons.persistence[1]) + har(sizes[:day], seasons.level_on_size) + own
        noise = har(noises, seasons.persistence[2])
        w = (log_volume[day] - q - busy) / (s * np.exp(noise + seasons.noise_on_level * busy))
        levels.append(np.mean(log_volume[day] - q))
        noises.append(noise + np.log(np.abs(np.diff(w, prepend=ws[-1])).mean()))
        ws.extend(w)
    return np.ravel(ys), np.array(ws[1:])
