"""From a morphology and its biophysics to a simulator's objects and files."""
