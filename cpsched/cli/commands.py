"""The commands, in the order in which help lists them."""

from cpsched.cli import inspect, solve, start, study

COMMANDS = (
    *(start.example, start.init, inspect.check, solve.solve, solve.resume),
    *(inspect.evaluate, inspect.export, solve.report, study.study),
)
