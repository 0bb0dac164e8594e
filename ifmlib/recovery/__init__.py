"""The parts behind `recover`.

Read them in this order: features, window, prior, evidence, search, estimate, residuals, march.
"""
