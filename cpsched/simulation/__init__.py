"""What a response does to the network and to those who drink from it.

Start at ``evaluator``, which turns a response into an ``impact``. Beneath it, a ``simulator`` runs
``hydraulics`` and then ``transport`` on an open EPANET project, which a ``perturbation`` turns into
a realisation. ``rules`` judges the run against the ``baseline``, the untouched network, and
``people`` counts those affected. ``fingerprint`` names all that an impact depends on, and ``cache``
stores impacts by that name. ``export`` writes a plan as a model that EPANET runs by itself.
"""
