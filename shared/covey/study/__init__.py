"""The experiments of Wu et al. (2019), section 5, run on the real dispatcher."""
