"""Plain local search's changes to routes. Each keeps every crew busy, and so stays feasible."""

import random

from cpsched.schedule import Route

Routes = tuple[Route, ...]


def random_move(routes: Routes, rng: random.Random) -> Routes:
    """Relocate or swap devices, exchange two routes' tails, or reverse a stretch."""
    draw = rng.random
    changed = list(routes)
    a, b = int(draw() * len(routes)), int(draw() * len(routes))
    first, second = routes[a], routes[b]
    i, j, kind = int(draw() * len(first)), int(draw() * (len(second) + 1)), draw()
    if kind < 0.45:
        end = i + 1 + (draw() < 0.25)
        changed[a] = first[:i] + first[end:]
        changed[b] = changed[b][:j] + first[i:end] + changed[b][j:]
    elif kind < 0.8:
        j = int(draw() * len(second))
        changed[a] = (*first[:i], second[j], *first[i + 1 :])
        changed[b] = (*changed[b][:j], first[i], *changed[b][j + 1 :])
    elif a != b:
        changed[a], changed[b] = first[:i] + second[j:], second[:j] + first[i:]
    else:
        i, j = min(i, j), max(i, j)
        changed[a] = first[:i] + first[i:j][::-1] + first[j:]
    return tuple(changed) if all(changed) else routes
