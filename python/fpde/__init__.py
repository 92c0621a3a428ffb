"""Fractional advection-dispersion-reaction equations, solved spectrally."""
