"""What Python users call where the library's own functions stop short of a command's work.

``planning.plan`` drafts, solves and writes the report, as the command does, and prints nothing.
"""
