"""Where a sample's water came from, and where the water of supposed sources goes.

The flows do not depend on the source, and transport is linear. So ``flows`` solves the hydraulics
once, ``origins`` follows a sample's water upstream to every node and time that it passed, and
``plumes`` carries a few chosen sources forward on the same flows.
"""
