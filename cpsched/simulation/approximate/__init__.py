"""Approximate hydraulics for screening models, at a small part of EPANET's cost.

The method is EPANET's own, the gradient algorithm. The saving comes from what it leaves out: a
period is solved only until its flows are within a few per cent, and switchings that fall due within
minutes of each other share a period. That is enough to rank plans. No figure that a user sees comes
from here.

Start at ``run``, which hands a response's ``orders`` to the compiled loop of ``periods``. For each
period ``controls`` sets the links, ``balance`` finds heads and flows by ``elimination``, and
``statuses`` opens and blocks what depends on them. ``links``, ``pumps``, ``tanks`` and ``rules``
read the open model, and ``support`` says which models are beyond this solver.

Flows are in L/s, and heads in metres. The compiled functions share three parameters, which their
docstrings do not repeat: ``run`` is the ``state.RUN`` record, ``graph`` the ``Topology``, and
``net`` the ``state.Net``. Nodes and links are indices in the project, from 0.
"""
