"""Every threshold that decides what is reported, with the reason for its value.

Evidence is a difference in BIC: see `evidence.py`. Constants that only trade time for precision,
such as the sizes of samples, stand beside the code that uses them.
"""

from ...tamsd.hellinger import GUIDE

# Evidence
# --------

# A difference in BIC that counts as strong evidence: odds of about 20 to 1.
STRONG = 6.0
# The BIC charges the logarithm of the number of tracks, which for one track is nothing. So where
# tracks are few, up to this many of their segments count in their place.
FEWEST_IN_PENALTY = 100

# Whether a model can be fitted at all
# ------------------------------------

# With fewer segments for each parameter, a population can collapse onto a single segment.
SEGMENTS_PER_PARAMETER = 2
# With fewer segments, those held out are too few to choose a map's smoothness.
FEWEST_FOR_MAP = 30
# With fewer changes than this, their rates cannot be fitted.
FEWEST_CHANGES = 5

# The number of populations
# -------------------------

# More populations than this stand in for a continuum or a misfit, and take minutes to find.
MOST_POPULATIONS = 6
# With enough real tracks, any model gains from one more population, by patching its own slight
# faults. One that is to be named must gain this much for each segment too: a likelihood 1% higher.
GAIN_PER_SEGMENT = 0.02
# Ten times that gain is no patch. If such a fit's populations overlap, the search goes on, since
# those of the next may stand apart.
OVERWHELMING_PER_SEGMENT = 0.2
# With this sd of ln D, a population's two tails are over 150-fold apart, and the slow one may be
# bound molecules.
MAY_HIDE_BOUND = 1.3
# Even one species varies by about this much, in alpha and in ln D, with its place in the cell.
LEAST_SD = 0.08
# Where D varies, alpha does too. Its sd is taken to be at least this part of that of ln D, or
# of 1 if that is larger.
ALPHA_SD_PER_SPREAD = 1 / 8
# Particles whose recorded MSD grows by less than this over a segment stay where they are.
LEAST_GROWTH = 1.5
# So do those with an alpha below this, whose steps are hardly different from localisation error.
LEAST_ALPHA = 0.2
# The scatter of spots that stay in place differs up to this factor by brightness and focus alone.
JITTER_RANGE = 4.0
# The two halves of a flat continuum are 3.5 of their standard deviations apart. Populations must be
# further apart than that.
SDS_APART = 3.8

# A population of a study that a condition did not find by itself is held at the study's values,
# unless it has this share of the condition's segments, and this many of them.
LEAST_SHARE = 0.03
FEWEST_MEMBERS = 10

# Switching
# ---------

# With fewer steps that follow another, too few changes could be seen to give a rate.
FEWEST_PAIRS_OF_STEPS = 200
# Unasked, a switching model is fitted only if steps vary within tracks by this many standard errors
# more than Gaussian steps of one size would.
UNEVEN_STEPS = 2.0
# Changes must gain this much for each step, over wrong links alone and over the best mixture.
GAIN_PER_STEP_OF_SWITCHING = 0.002
# Unasked, the fastest state's recorded steps must have this many times the variance of the
# slowest's. A spot that dims and brightens changes the variance of its steps by less.
STEPS_CONTRAST = 3.0
# With under this part of the error's variance in a frame, a state's D is too small to have a
# spread.
HARDLY_MOVES = 0.02
# One more state must gain this much for each step, as one more population must for each segment.
GAIN_PER_STEP_OF_STATE = 0.02
# More states than this exchange in too many ways to be timed from short tracks.
MOST_STATES = 3
# Two states stand apart if their recorded MSDs differ by this factor, at one frame or at this lag.
STATES_APART = 2.5
LAG_OF_DISTINCT_STATES = 8
# In frames, on average. Stays of one frame can still be timed; heavy tails pass for ones of 0.2.
SHORTEST_STAY = 0.5
# Wrong links can pass for up to this many changes for each one that is recognised. Among simulated
# molecules that never change, linked by trackpy with 2 to 10% wrong, they pass for 0.2 to 0.4.
CHANGES_PER_WRONG_LINK = 0.5
# A state whose alpha is outside these limits is a burst of error or of wrong links, and no motion.
ALPHA_OF_STATE = (0.3, 1.9)
# What the model leaves out of a change within a frame biases a rate by up to this part.
RATE_APPROXIMATION = 0.05
# A stay that is this many times as long as the tracks that show it can hardly be timed from them.
STAY_OVER_TRACK = 5.0

# The kind of motion
# ------------------

# Evidence that is clear: odds of 150 to 1, since several kinds are tried on several populations.
CLEAR = 10.0
# With enough real tracks, a slight fault of the model favours some kind. So a kind must also gain
# this much for each step of its population: what an error of 7% in their variance costs.
DOUBT_PER_STEP = 0.005
# A trial on the sample is repeated on all segments if it has this part of the evidence needed.
PROMISING = 0.2
# Particles whose motion in one frame has under this part of the error's variance are immobile...
WITHIN_ERROR = 0.25
# ...unless motion gains this much for each of their steps. In real cells it gains up to 0.07 from
# the few bound molecules that let go, and would come and go between sibling cells.
MOTION_PER_STEP = 0.1
# That holds where the two descriptions give those particles the same share to within this.
SAME_SHARE = 0.1
# Segments of three points or more that it takes to tell one kind of motion from another.
FEWEST_TO_SHOW_KIND = 10
# Particles are called directed only if their speed carries them this many localisation errors.
TRAVEL_OVER_ERROR = 3.0
# Fewer tracks than this in a recording may all go one way by chance.
FEWEST_IN_FLOW = 6
# Particles go one way if their mean velocity is this part of their mean speed.
FLOW_ALIGNED = 0.6
# The others are carried along unless their velocity that way is clearly under this part of it.
FLOW_CARRIES = 0.5

# The shape of the populations
# ----------------------------

# With a wider spread of ln D than this in any population, sharp ones could only be slices of it.
NEARLY_SHARP = 0.4
# A spread of alpha this small already raises the likelihood, if there is one worth fitting.
ALPHA_PROBE = 0.07
# Segments with fewer displacements than this, 20 points in 2-D, cannot show a spread of alpha.
STEPS_TO_RESOLVE_ALPHA = 38
# Slices of a continuum overlap. Populations that share less than this of their segments are none.
SLICES_OVERLAP = 0.08
# Each continuous population has five parameters, and more than this many are never told apart.
MOST_CONTINUOUS = 4
# The standard deviations of alpha and of ln D that a claim of "one population" must rule out.
NOTICEABLE_ALPHA_SD = 0.15
NOTICEABLE_LOG_D_SD = 0.5
# If more than this share of a map plainly travels, no immobile population stands beside it.
ALL_TRAVEL = 0.99

# The localisation error
# ----------------------

# Twice the log-likelihood that an effect must gain if physics predicts it and its sign. By chance,
# one fit in forty gains that.
PREDICTED = 3.84
# A change of alpha that is more than a firm value allows.
ALPHA_MATTERS = 0.1
# A spread of the error that is this many standard errors from none needs no refit to show it.
ERRORS_PLAINLY_VARY = 8.0
# Real columns are noisy, so one stands unless it loses this much in twice the log-likelihood for
# each segment.
COLUMN_LOSS_PER_SEGMENT = 0.1
# Errors whose logarithms vary less than this between tracks were typed in, and not measured.
LEAST_STATED_SPREAD = 0.02
# Trackers' errors are often two or three times too small. Pixels for µm are off by 6 or more.
PLAUSIBLE_ERROR_FACTOR = 4.0
# Steps with an alpha below this look so like a fitted error that a standard error cannot tell.
ALPHA_LIKE_ERROR = 0.3
# Below this alpha the MSD takes over four frames to double, so the particles hardly travel.
SLOW_ALPHA = 0.5
# Steps this many times as long as another population's cannot be the error that both share.
LONGER_THAN_ERROR = 3.0

# The verdict on a number
# -----------------------

# The most that half a range may be, for a firm number and for a rough one.
ALPHA_LIMITS = (0.1, 0.25)
SHARE_LIMITS = (0.05, 0.12)
# The same for D, a well or a speed, as a factor.
SCALE_LIMITS = (1.3, 2.0)
# With more of the steps than this in unfitted tracks that move differently, the fit may have missed
# whole populations.
MOST_UNFITTED = 0.5

# Warnings about a fit
# --------------------

# A fitted MSD over one frame that is off by more than this part uses up half of a firm D's range.
STEPS_MISMATCH = 0.15
# Off by this factor, no range allows for it, and the fit has failed.
STEPS_FAIL = 1.5
# With enough tracks every model is rejected. A misfit matters only beyond these sizes.
MISFIT_MATTERS = {
    "autocorrelation": 0.05,
    "step_sizes": 0.03,
    "persistence": 0.05,
    "hellinger": 2 * GUIDE,
}
# A good tracker mislinks fewer tracks than this.
MANY_OUTLIERS = 0.03
# Beyond this share, segments that fit no population are a fault of the model, not of the tracker.
MOST_OUTLIERS = 0.1
# Links to any spot within the search range have an RMS length of 0.7 of it, and the nearest spot is
# preferred. Steps over this part of the range that lead nowhere are no motion of one particle.
FILLS_RANGE = 0.35
# With this share of its steps cut off, a population's D is known 2.3 times less precisely, and
# rests on the exact shape of what is left.
MOST_LOST = 0.2
# The same holds where this share of a population loses over half of its steps.
MOST_BEYOND = 0.1
# The steps say nothing of motion far beyond the range, so no more than this multiple is advised.
MOST_WIDENING = 4.0
# Fast tracks are much shorter than slow ones if they have under this share of their steps...
MUCH_SHORTER = 0.7
# ...by this many standard errors.
SHORTER_BEYOND_CHANCE = 3.0
# Exposures this far apart, as fractions of a frame, would be told apart by anyone at the camera.
UNDETERMINED_EXPOSURE = 0.3
# A doubt about alpha that shows in the second decimal of a published value.
NOTICEABLE_ALPHA_DOUBT = 0.05
# An MSD has plainly levelled off after this many relaxation times.
LEVELS_OFF = 5
# In frames. A well that relaxes sooner is over before the MSD's second point.
QUICK_WELL = 1.5
# With an alpha this far from 1, a biologist will ask for its cause.
ANOMALOUS = 0.15
# With fewer clusters than this, Student's t widens an interval more than twofold.
FEW_CLUSTERS = 4
# Alpha trades off with the camera if fitting that makes its error this many times as large.
CONFOUNDED = 1.5
