"""The default method's tuning constants.

Each was judged by the RMS log error on simulated EEG of 4 and 60 s, and by the held-out
deviance on ten real recordings. "Flat" means that half and twice the value move these
by 2% or less. Hard cases are a slow peak at 2.5 Hz, and an odd channel with a narrow
peak of its own at 33 Hz.
"""

# --- Splines ---
# Rhythms widen with their frequency, so resolution is even in log(f + knee), in Hz:
# that of the knots, of a map's features and of a test's cells. Flat; even knots cost
# the slow peak 6%.
KNEE = 4.0
# Twice as many splines cost 3% on 4 s and 9% on the slow peak, though they help the
# odd channel. The upper end bounds the time, which grows with its cube.
SPLINES_PER_LOG_UNIT = 20
USUAL_SPLINES = (44, 96)
MIN_SPLINES = 8  # room for a slope and one peak
# A pure tone gets knots of its own. The chance per ordinate gives a false one in about
# a thousand recordings; the least power ratio keeps long recordings from making
# harmless ripples significant; the cells bound the size of the basis. All flat.
FALSE_PEAK_CHANCE = 1e-7
MIN_PEAK = 1.3
MAX_PEAK_CELLS = 16

# --- Learning the prior; penalties are per unit of noise ---
WORKING_RANK = 8  # flat, since spare curves shrink away
MEAN_PENALTY = 1.0  # of the pilot's mean; flat
PILOT_PENALTY = 300.0  # flat; half helps the odd channel 8%, and costs the slow peak 2%
DIRECTION_PENALTY = 10.0  # before the leading directions are sought; flat
RESIDUAL_PENALTY = 1e-2  # only keeps splines without data in place; flat
# I·exp(-U) - 1 turns logarithmic here. Without that, the odd channel loses 11% on 10 s.
LINEAR_RESIDUAL = 4.0

# --- Learning each curve's roughness; all flat ---
N_UPDATES = 6
START_VARIANCE = 1e-2
ROUGHNESS_BANDWIDTH = 0.04  # of the knots: how fast roughness may change
PROFILE_PULL = 1.0  # degrees of freedom that vote for an even profile
LOCAL_PULL = 2.0  # likewise, within one curve
POOLED_VOTES = 2  # the pooled curves are many, but each says little
VARIANCE_RANGE = (1e-9, 1e3)  # keeps the precision matrices invertible

# --- Fitting each series ---
# The prior was learned from the same noise that it now weighs. At 1, the error is 1%
# larger on 4 s, and the bands are narrower.
NOISE_INFLATION = 1.2

# --- Following the evidence; widths are standard deviations in Hz ---
# Judged also by the dip between two peaks 1.5 Hz apart, a rhythm in one channel, real
# steady-state responses, real alpha power from 4 s, and the alpha frequency's error.
BANDWIDTHS = (1.0, 0.5, 0.25, 0.125)  # without the last, the dip loses 1 dB
# The variance of the fit's error, as a share of its squared detail beyond a least one.
# Without it, alpha from 4 s is 1 dB low; twice as much costs the overall error 1%.
DETAIL_SHARE, MIN_DETAIL, FINEST_DETAIL = 0.5, 0.12, 0.5
# A misfit is an error of log power with this variance, judged within this width. Flat.
MISFIT_VARIANCE, EVIDENCE_WIDTH = 0.5, 0.75
# Its prior log odds away from peaks, and on a peak that stands twice as high as its
# surroundings. At -5 on peaks the dip is lost; at 0 the alpha frequency is 40% noisier.
MISFIT_LOG_ODDS = (-7.0, -2.0)
FULL_PEAK, BACKGROUND_WIDTH = 0.7, 4.0

# --- Single epochs ---
# Judged by the log error on simulated epochs of 2 s, the deviance on the next 2 s of
# nine real recordings, and how much of a 20-fold rise in one epoch and three channels
# is seen.
EPOCH_ROUNDS = 2  # one costs the real data 2%; four gain nothing
# Curves along which epochs differ. Three cost the real data 7%, twelve the simulated
# 4%.
EPOCH_CURVES = 6
EPOCH_PENALTY = 1.0  # on their roughness; flat, but none costs 3-6%
NOISE_BANDS = 8  # each with its own correlation of channels; one costs the real data 3%
# Of the mean: no spatial mode is taken for quieter. A duplicate channel or an average
# reference leaves one without any noise, which would be divided by zero. Flat.
MIN_MODE_NOISE = 0.3
# Patterns are sought where the variance exceeds the noise's by this many standard
# errors. Seeking them everywhere costs the simulation 20%, and gains the real data 8%.
ACTIVE_ERRORS = 0.5
# A spectrum gets a curve of its own, under this penalty on roughness, if that raises
# its log marginal likelihood by the price. Both are flat. Without it, 40% of the rise
# is seen in place of over 80%.
EVENT_PENALTY = 3.0
EVENT_PRICE = 5.0
EVENT_LEVEL_VARIANCE = 100.0  # leaves that curve's level and slope free
# A channel follows its own power in bands this far apart, in Hz, where that varies from
# epoch to epoch by this many standard errors more than chance.
FOCAL_SPACING, FOCAL_ERRORS = 2.5, 2.0
