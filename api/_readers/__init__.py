"""Files and objects as a voltage or spikes. Start at `inputs.py`. Nothing here knows a rule."""
