"""What a network is: validated parameters, wiring, random streams and one plain stepper for each neuron.

The supported names are those of `voltplast` itself. The modules here may change between releases.
"""
