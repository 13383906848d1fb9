"""One module for each kind of file, behind `choice.read`."""
