"""The default method's tuning constants.

Each was judged by the RMS log error on simulated EEG of 4 and 60 s, and by the held-out
deviance on ten real recordings. Results are called insensitive to a constant if halving
or doubling it changes these by 2% or less. The two hard cases are a slow peak at 2.5
Hz, and an outlying channel that alone has a narrow peak at 33 Hz.
"""

# --- Splines ---
# Rhythms widen with their frequency, so the knots, a map's features and a test's cells
# are evenly spaced in log(f + KNEE), with f in Hz. Results are insensitive to this.
# Knots that are evenly spaced in Hz raise the error of the slow peak by 6%.
KNEE = 4.0
# Twice as many splines raise the error by 3% on 4 s and by 9% on the slow peak,
# although they help the outlying channel. The upper limit bounds the computation time,
# which grows with the cube of the number of splines.
SPLINES_PER_LOG_UNIT = 20
USUAL_SPLINES = (44, 96)
MIN_SPLINES = 8  # room for a slope and one peak
# A pure tone gets additional knots. This false positive rate per ordinate gives a false
# tone in about one of a thousand recordings. The minimum power ratio keeps harmless
# ripples in long recordings from being significant, and the maximum number of cells
# bounds the size of the basis. Results are insensitive to all three.
FALSE_PEAK_CHANCE = 1e-7
MIN_PEAK = 1.3
MAX_PEAK_CELLS = 16

# --- Learning the prior ---
# The penalties are per unit of noise variance. Results are insensitive to the rank and
# to all four penalties.
WORKING_RANK = 8  # unneeded curves shrink to zero
MEAN_PENALTY = 1.0  # on the mean of the pilot fit
# Halving this lowers the outlying channel's error by 8%, and raises that of the slow
# peak by 2%.
PILOT_PENALTY = 300.0
DIRECTION_PENALTY = 10.0  # smooths the data before the leading directions are found
RESIDUAL_PENALTY = 1e-2  # only stabilises the splines that have no data
# Above this, the residual I·exp(-U) - 1 grows logarithmically. Without that, the
# outlying channel's error on 10 s is 11% larger.
LINEAR_RESIDUAL = 4.0

# --- Learning each curve's roughness ---
# Results are insensitive to all of these.
N_UPDATES = 6
START_VARIANCE = 1e-2
ROUGHNESS_BANDWIDTH = 0.04  # as a share of the knots; how fast roughness may change
PROFILE_PULL = 1.0  # degrees of freedom that shrink the shared profile to a constant
LOCAL_PULL = 2.0  # the same, within one curve
POOLED_VOTES = 2  # the weight of the pooled curves, which are many but noisy
VARIANCE_RANGE = (1e-9, 1e3)  # keeps the precision matrices invertible

# --- Fitting each series ---
# The prior was learned from the same noisy data to which it is applied. At 1, the error
# is 1% larger on 4 s, and the confidence bands are narrower.
NOISE_INFLATION = 1.2

# --- Following the evidence ---
# Widths are standard deviations in Hz. These were also judged by the dip between two
# peaks 1.5 Hz apart, a rhythm in one channel, real steady-state responses, real alpha
# power from 4 s, and the error of the individual alpha frequency.
BANDWIDTHS = (1.0, 0.5, 0.25, 0.125)  # without the last, the dip is 1 dB shallower
# The variance of the fit's error is this share of its squared detail in excess of
# MIN_DETAIL. Without it, alpha power from 4 s is 1 dB too low. Doubling the share
# raises the overall error by 1%.
DETAIL_SHARE, MIN_DETAIL, FINEST_DETAIL = 0.5, 0.12, 0.5
# A misfit is an error of log power with this variance, judged within this width.
# Results are insensitive to both.
MISFIT_VARIANCE, EVIDENCE_WIDTH = 0.5, 0.75
# The prior log odds of a misfit away from peaks, and on a peak that is twice as high as
# its surroundings. With -5 on peaks the dip is lost, and with 0 the individual alpha
# frequency is 40% noisier.
MISFIT_LOG_ODDS = (-7.0, -2.0)
FULL_PEAK, BACKGROUND_WIDTH = 0.7, 4.0

# --- Single epochs ---
# These were judged by the log error on simulated epochs of 2 s, the deviance on the
# next 2 s of nine real recordings, and how much of a 20-fold rise in one epoch and
# three channels is recovered.
EPOCH_ROUNDS = 2  # one round raises the real deviance by 2%, and four gain nothing
# The number of curves along which epochs differ. Three raise the real deviance by 7%,
# and twelve raise the simulated error by 4%.
EPOCH_CURVES = 6
# The penalty on their roughness. Results are insensitive to it, but are 3-6% worse
# without any.
EPOCH_PENALTY = 1.0
# The number of bands that each have their own noise correlation between channels. A
# single band raises the real deviance by 3%.
NOISE_BANDS = 8
# The minimum noise variance of a spatial mode, as a share of the mean. A duplicate
# channel or an average reference leaves a mode without noise, which would cause a
# division by zero. Results are insensitive to this.
MIN_MODE_NOISE = 0.3
# Patterns are sought where the variance exceeds that of the noise by this many standard
# errors. Seeking them everywhere raises the simulated error by 20%, and lowers the real
# deviance by 8%.
ACTIVE_ERRORS = 0.5
# A spectrum gets a curve of its own, under this penalty on roughness, if that raises
# its log marginal likelihood by EVENT_PRICE. Results are insensitive to both. Without
# such curves, 40% of the rise is recovered instead of over 80%.
EVENT_PENALTY = 3.0
EVENT_PRICE = 5.0
EVENT_LEVEL_VARIANCE = 100.0  # leaves that curve's level and slope free
# A channel's fit follows each epoch's power in bands that are this many Hz apart, where
# that power varies between epochs by this many standard errors more than chance.
FOCAL_SPACING, FOCAL_ERRORS = 2.5, 2.0
