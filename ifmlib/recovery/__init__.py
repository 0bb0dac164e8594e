"""`recover`: a Bayesian estimate of the source, which chooses everything from the data.

The source is a smooth background plus a few local features. A *model* is one choice of the
background's order and of the list of features. Its *cost* is minus the log of its posterior
probability. We search for the models of least cost, and average their estimates.

Read `recover`, then `estimate`, which joins these five pieces:

    noise       how the readings scatter about the true total
    prior       what we expect of the source; it draws on `background` and `features`
    evidence    the cost of one model, whose linear algebra `design` lays out
    search      which models to try; `moves` says what a change to a model would gain
    posterior   the estimate and its band, from the best models

The rest prepare the data, or repeat `estimate`:

    choices, result        what the user has fixed, and what the user gets
    window                 a stretch of the record, as a linear model with no units
    pilot, residuals       a first fit that finds the magnitudes, and tests of what a fit leaves
    march                  a long record, window by window
    simulated, surrogate   a black box, through a matrix that imitates it

Prices and thresholds that no formula fixes were tuned on the sources of benchmarks/sources.py.
"""
