"""One module for each lesson, with a function for each exercise. It raises `Wrong` unless the answer is right."""
