"""What the paths are made of. No part knows a path. Start at `bundle.py`."""
