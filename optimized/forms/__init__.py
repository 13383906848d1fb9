"""Finding the form of a rule's `on_step` from its arithmetic, and the path that this form allows."""
