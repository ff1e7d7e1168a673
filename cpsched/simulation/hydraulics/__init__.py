"""EPANET's hydraulics, solved one period of steady flows at a time, with the crews' visits.

Start at ``run``, which stops the compiled loop of ``periods`` at each visit and has ``actuators``
carry it out on the open ``model``. ``tanks``, ``pumps``, ``controls``, ``sealing`` and
``convergence`` each guard against one way in which EPANET goes wrong on a network that crews have
cut up. ``shortage`` finds most pressure-driven solutions faster, ``meters`` gathers what the rules
need, and ``parameters`` writes a realisation into the project.

The compiled functions share three parameters, which their docstrings do not repeat. ``run`` is the
``state.RUN`` record of settings and running totals, ``graph`` is the ``graph.Topology``, and
``gauges`` is the ``state.Gauges``. Nodes and links are indices in the project, from 0.
"""
