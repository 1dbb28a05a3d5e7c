"""The ways in which a method can leave its usual path. `FALLBACKS` gives each one's bit and words by its name."""

# Kernels mark each coarse interval with these bits. Compiled code holds the values, so never renumber them.
EVEN_SPREAD = 1
CLIPPED = 2
CLUSTER_SPLIT = 4
DISTANCE_NOT_MET = 8
BEYOND_LIBRARY = 16
PMP_CLAMPED = 32
PMP_RAISED = 64
NOT_CONVERGED = 128
OUT_OF_RANGE = 256
MEAN_PATTERN = 512
NO_REFERENCE = 1024
BEYOND_TRAINING = 2048
STEP_BEYOND_TRAINING = 4096
TIMING_LIMITED = 8192
BEYOND_RECORD = 16384

FALLBACKS = {
    "even_spread": (EVEN_SPREAD, "no pattern was found, so the total was spread evenly"),
    "clipped": (CLIPPED, "adjusting made a depth negative, so it was set to zero and the others made up for it"),
    "cluster_split": (CLUSTER_SPLIT, "a cluster of wet intervals was cut before this one to find a match"),
    "distance_not_met": (DISTANCE_NOT_MET, "the repetitions ran out, so the closest pattern was adjusted"),
    "beyond_library": (BEYOND_LIBRARY, "the total was over 1.5 times the largest that patterns are known for"),
    "pmp_clamped": (PMP_CLAMPED, "a draw would have broken a strict PMP, so it was brought under the bound"),
    "pmp_raised": (PMP_RAISED, "the total was above the PMP that its member drew, so that PMP was raised to it"),
    "not_converged": (NOT_CONVERGED, "SPG ran out of evaluations, so its best point was taken"),
    "out_of_range": (OUT_OF_RANGE, "a season came out of its transform at over twice the total, and was capped"),
    "mean_pattern": (MEAN_PATTERN, "every season came out dry, so the total was shared by the seasons' means"),
    "no_reference": (NO_REFERENCE, "the reference gauge was dry or missing, so the model's own timing was kept"),
    "timing_limited": (TIMING_LIMITED, "the shared timing would have broken a bound, so it was followed only in part"),
    "beyond_training": (BEYOND_TRAINING, "the total or its wettest hour was above any that the network was trained on"),
    "beyond_record": (BEYOND_RECORD, "the total was over 1.5 times the largest that the model was fitted to"),
    "step_beyond_training": (STEP_BEYOND_TRAINING, "the step lay outside those that the network was trained on"),
}
BEYOND_THE_MODEL = ("beyond_library", "beyond_training", "beyond_record")
