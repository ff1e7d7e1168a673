"""Drafting: from a model and a suspected source to a scenario with useful devices.

Start with ``write.draft``. ``interpreter`` reads what the user typed, and ``contamination`` or
``from_readings`` makes sources of it. Then ``picker`` lists the devices that help, and asks
``plume`` where to look for them.
"""
