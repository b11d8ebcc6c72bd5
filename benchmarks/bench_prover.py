"""How many textbook problems are decided, and how long they take."""

import statistics
import time

import textbook
from timing import heading, row

textbook.ask("one locus", kept=True)
heading(
    "Textbook problems", "sets", "asked", "right", "wrong", "median seconds", "longest", "which"
)
for kept, right, wrong in ((True, "proved", "refuted"), (False, "refuted", "proved")):
    answers, times = [], {}
    for name in textbook.PROBLEMS:
        start = time.perf_counter()
        answers.append(textbook.ask(name, kept).status)
        times[name] = time.perf_counter() - start
    slowest = max(times, key=times.get)
    counts = len(answers), answers.count(right), answers.count(wrong)
    row(
        "invariant" if kept else "near misses",
        *counts,
        statistics.median(times.values()),
        times[slowest],
        slowest,
    )
