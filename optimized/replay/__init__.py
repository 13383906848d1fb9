"""A rule on a voltage that is given in advance, by one of three methods. Start at `choice.py`."""
