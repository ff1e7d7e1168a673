"""Each command, once, for the command line and Python alike.

Start with ``plan.plan``, which drafts a scenario and hands it to ``run.run``, as ``replan`` does
too. That searches with ``solve``, has the result assessed and drawn, and stores it in a
``folder.RunFolder``. ``report`` draws a stored result again, and ``inspect`` has the commands that
search for nothing. Nothing here prints: what a person should see goes to a ``listener.Listener``.
"""
