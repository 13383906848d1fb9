"""The live comparison with NEST, which `tox -e nest` runs. NEST is used only through its Python interface."""
