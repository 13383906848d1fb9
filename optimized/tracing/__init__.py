"""The one tracer: a user's function as a graph of elementwise operations, and programs made from such graphs."""
