"""The numerical tests of Samiee, Zayernouri and Meerschaert (arXiv:1710.08338)."""
