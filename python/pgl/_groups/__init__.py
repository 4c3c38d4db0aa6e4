"""Many tables of the same variables: reading them, the fit, its result, and tests across tables."""
