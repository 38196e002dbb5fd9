"""From the channel to bits, in plain NumPy. This is the definition of the model."""
