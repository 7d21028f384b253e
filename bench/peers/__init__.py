"""Wardkey beside its peers and the limit, on one core. `bench/README.md` has the method."""
