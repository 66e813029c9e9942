"""How Python becomes machine code: kernels, their cache, records, lanes and calls back."""
