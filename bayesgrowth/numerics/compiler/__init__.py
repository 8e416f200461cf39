"""From a PyTensor graph to machine code that works on several animals at once."""
