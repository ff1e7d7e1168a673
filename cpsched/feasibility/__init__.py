"""The feasibility engine: the plan that crews can drive and that is nearest to wanted times.

The problem is the open multiple travelling salesman problem, with times. Start with ``problem``,
which has the request and the answer, and then ``engine``, which leads from one to the other.

``graph`` and ``partition`` state a request as plain data, on arcs and on routes. ``cpsat`` solves
both forms, and ``milp`` is its twin, on ``highs``. ``presolve`` finds a start and makes the model
smaller, within the limits in ``tuning``. ``nearest`` is the public function. No solver's type
leaves this package.
"""
