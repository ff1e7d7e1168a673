"""What ``check --out`` writes: every row of the registers, and a map of where each was placed.

``rows`` words what became of each row, ``map`` draws them, and ``page`` makes the two files.
"""
